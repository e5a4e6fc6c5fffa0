package recipes_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/fxweave/fxweave/integration/recipes"
)

type placeFunc = func(ctx context.Context, item string) (string, error)

// service is what protoc would write for a unary method and a stream that both call place.
func service(place placeFunc) *grpc.ServiceDesc {
	handle := func(ctx context.Context, in any) (any, error) {
		receipt, err := place(ctx, in.(*wrapperspb.StringValue).GetValue())
		return wrapperspb.String(receipt), err
	}
	unary := func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
		in := new(wrapperspb.StringValue)
		if err := decode(in); err != nil {
			return nil, err
		}
		return intercept(ctx, in, &grpc.UnaryServerInfo{FullMethod: "/shop.Orders/Unary"}, handle)
	}
	stream := func(_ any, s grpc.ServerStream) error {
		in := new(wrapperspb.StringValue)
		if err := s.RecvMsg(in); err != nil {
			return err
		}
		out, err := handle(s.Context(), in)
		if err != nil {
			return err
		}
		return s.SendMsg(out)
	}
	return &grpc.ServiceDesc{
		ServiceName: "shop.Orders",
		Methods:     []grpc.MethodDesc{{MethodName: "Unary", Handler: unary}},
		Streams:     []grpc.StreamDesc{{StreamName: "Stream", Handler: stream, ServerStreams: true}},
	}
}

// dial serves place in memory, and returns its client. On the wire, a stream of one reply is a unary call.
func dial(t *testing.T, a *app, method string, place placeFunc) placeFunc {
	t.Helper()
	listener := bufconn.Listen(1 << 16)
	server := grpc.NewServer(grpc.ChainUnaryInterceptor(recipes.Unary(a.api)), grpc.ChainStreamInterceptor(recipes.Stream(a.api)))
	server.RegisterService(service(place), nil)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient("passthrough:///memory", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	return func(ctx context.Context, item string) (string, error) {
		out := new(wrapperspb.StringValue)
		err := conn.Invoke(ctx, "/shop.Orders/"+method, wrapperspb.String(item), out)
		return out.GetValue(), err
	}
}

func TestGRPC(t *testing.T) {
	statuses := map[codes.Code]int{
		codes.OK: 200, codes.InvalidArgument: 400, codes.Unauthenticated: 401, codes.PermissionDenied: 403,
		codes.NotFound: 404, codes.Aborted: 409, codes.ResourceExhausted: 429, codes.Internal: 500,
	}
	for _, method := range []string{"Unary", "Stream"} {
		t.Run(method, func(t *testing.T) {
			a := start(t)
			place := dial(t, a, method, a.orders.Place)
			testEntryPoint(t, a, "rpc", func(item string, headers ...string) (int, string) {
				receipt, err := place(metadata.AppendToOutgoingContext(t.Context(), headers...), item)
				s := status.Convert(err)
				if s.Code() == codes.InvalidArgument && strings.Contains(s.Message(), "used before") { // 400 and 422 have one code
					return 422, s.Message()
				}
				return statuses[s.Code()], receipt + s.Message()
			})
		})
	}
}

func TestGRPCKeepsAMethodsOwnStatusAndHidesAFault(t *testing.T) {
	a, own := start(t), status.Error(codes.OutOfRange, "past the end")
	errs := map[string]error{"own": own, "wrapped": fmt.Errorf("secret: %w", own), "relayed": status.Error(codes.Unavailable, "dial secret")}
	for _, method := range []string{"Unary", "Stream"} {
		place := dial(t, a, method, func(_ context.Context, item string) (string, error) {
			if item == "panic" {
				panic("secret")
			}
			return "", errs[item]
		})
		_, err := place(t.Context(), "own")
		assert.EqualError(t, err, own.Error())
		for _, fault := range []string{"wrapped", "relayed", "panic"} {
			_, err := place(t.Context(), fault)
			assert.EqualError(t, err, "rpc error: code = Internal desc = Internal Server Error", fault)
		}
	}
}
