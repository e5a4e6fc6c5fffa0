// Package platform has the service's logger, database and HTTP server.
package platform

import (
	"context"
	"errors"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/gin-gonic/gin"
	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"
	"go.uber.org/zap"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

// Module provides a *zap.Logger, a *gorm.DB on the file in DATABASE, and a *gin.Engine that serves on a free port.
var Module = fx.Module("platform",
	fx.Provide(zap.NewProduction, openDB, newRouter),
	fx.Invoke(serve),
)

// Logger sends Fx's own events to zap, at level Debug.
var Logger = fx.WithLogger(func(log *zap.Logger) fxevent.Logger {
	events := &fxevent.ZapLogger{Logger: log}
	events.UseLogLevel(zap.DebugLevel)
	return events
})

func openDB() (*gorm.DB, error) {
	return gorm.Open(sqlite.Open(os.Getenv("DATABASE")+"?_busy_timeout=5000&_txlock=immediate"), &gorm.Config{Logger: logger.Discard})
}

func newRouter() *gin.Engine {
	gin.SetMode(gin.ReleaseMode)
	return gin.New()
}

func serve(lc fx.Lifecycle, router *gin.Engine, log *zap.Logger) {
	server := &http.Server{Handler: router, ReadHeaderTimeout: 5 * time.Second}
	lc.Append(fx.StartStopHook(func(ctx context.Context) error {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		log.Info("listening", zap.Stringer("address", listener.Addr()))
		go func() {
			if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				log.Error("serving", zap.Error(err))
			}
		}()
		return nil
	}, server.Shutdown))
}
