package recipes

import (
	"cmp"
	"context"
	"net/http"
	"net/url"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// Unary is for grpc.ChainUnaryInterceptor.
func Unary(api *httpapi.API) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, in any, info *grpc.UnaryServerInfo, next grpc.UnaryHandler) (out any, err error) {
		problem := api.ServeRPC(requestOf(ctx, info.FullMethod), func(ctx context.Context) error {
			out, err = next(ctx, in)
			return unlessOwn(err)
		})
		return out, cmp.Or(statusOf(problem), err)
	}
}

// Stream is for grpc.ChainStreamInterceptor.
func Stream(api *httpapi.API) grpc.StreamServerInterceptor {
	return func(server any, s grpc.ServerStream, info *grpc.StreamServerInfo, next grpc.StreamHandler) (err error) {
		problem := api.ServeRPC(requestOf(s.Context(), info.FullMethod), func(ctx context.Context) error {
			err = next(server, admittedStream{s, ctx})
			return unlessOwn(err)
		})
		return cmp.Or(statusOf(problem), err)
	}
}

type admittedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s admittedStream) Context() context.Context { return s.ctx }

// requestOf describes a call to the API, and so to Config.Authenticate.
func requestOf(ctx context.Context, method string) *http.Request {
	r := &http.Request{Method: http.MethodPost, URL: &url.URL{Path: method}, Header: http.Header{}}
	incoming, _ := metadata.FromIncomingContext(ctx)
	for name, values := range incoming {
		r.Header[http.CanonicalHeaderKey(name)] = values
	}
	if client, ok := peer.FromContext(ctx); ok {
		if info, ok := client.AuthInfo.(credentials.TLSInfo); ok {
			r.TLS = &info.State
		}
	}
	return r.WithContext(ctx)
}

// unlessOwn returns nil for a status that a method has made for its client, which is then sent as it is.
func unlessOwn(err error) error {
	if own, ok := err.(interface{ GRPCStatus() *status.Status }); ok { // status.FromError would send a wrapper's text
		switch own.GRPCStatus().Code() {
		case codes.Unknown, codes.Internal, codes.Unavailable, codes.DataLoss: // a fault, perhaps another server's
		default:
			return nil
		}
	}
	return err
}

func statusOf(p *httpapi.Problem) error {
	if p == nil {
		return nil
	}
	code := map[int]codes.Code{
		400: codes.InvalidArgument, 401: codes.Unauthenticated, 403: codes.PermissionDenied, 404: codes.NotFound, 409: codes.Aborted,
		422: codes.InvalidArgument, 429: codes.ResourceExhausted, 503: codes.Unavailable, 504: codes.DeadlineExceeded,
	}[p.Status]
	if p.Status < 500 {
		code = cmp.Or(code, codes.FailedPrecondition)
	}
	return status.Error(cmp.Or(code, codes.Internal), cmp.Or(p.Detail, p.Title))
}
