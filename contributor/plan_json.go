package contributor

import "encoding/json"

// planFormat is the "version" of the JSON form. Fields may be added within one.
const planFormat = 1

type planJSON struct {
	Version    int           `json:"version"`
	Handlers   []handlerJSON `json:"handlers"`
	Dispatches []handlerJSON `json:"dispatches"`
}

type handlerJSON struct {
	Name    string        `json:"name"`
	Kind    string        `json:"kind"`
	Message string        `json:"message"`
	Result  string        `json:"result,omitempty"`
	Chain   []stepJSON    `json:"chain"`
	Nests   []string      `json:"nests"`
	Skipped []skippedJSON `json:"skipped"`
	Notes   []string      `json:"notes,omitempty"`
}

type stepJSON struct {
	Name       string   `json:"name"`
	Precedence int      `json:"precedence"`
	Phase      string   `json:"phase"`
	Nested     bool     `json:"nested"`
	Origins    []string `json:"origins,omitempty"`
}

type skippedJSON struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// MarshalJSON returns the plan as JSON, the same bytes for the same program.
func (p *Plan) MarshalJSON() ([]byte, error) {
	return json.Marshal(planJSON{planFormat, handlersJSON(p.handlers), handlersJSON(p.dispatches)})
}

func handlersJSON(handlers []HandlerPlan) []handlerJSON {
	out := make([]handlerJSON, len(handlers))
	for n, h := range handlers {
		d := h.Handler
		out[n] = handlerJSON{
			Name: d.Name, Kind: d.Kind.String(), Message: d.Message.String(),
			Chain: []stepJSON{}, Nests: namesOf(d.Nests), Skipped: []skippedJSON{}, Notes: h.Notes,
		}
		if d.Result != nil {
			out[n].Result = d.Result.String()
		}
		for _, s := range h.Steps {
			out[n].Chain = append(out[n].Chain, stepJSON{s.Name, s.Precedence, s.Phase.String(), s.Nested, s.originNames()})
		}
		for _, s := range h.Skipped {
			out[n].Skipped = append(out[n].Skipped, skippedJSON(s))
		}
	}
	return out
}
