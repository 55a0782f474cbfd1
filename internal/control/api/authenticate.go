package api

import (
	"net/http"
	"net/netip"
	"strconv"
	"time"

	"github.com/burgee-flags/burgee/internal/control/access"
	"github.com/burgee-flags/burgee/internal/pace"
)

func (c *call) secret() string {
	return access.Secret(c.Request.Header.Get("Authorization"), c.Request.Header.Get("X-API-Key"))
}

func (c *call) authenticate(_ route) (*access.Key, error) {
	if secret := c.secret(); secret != "" {
		return c.keyOfSecret(secret)
	}
	if cookie, err := c.Request.Cookie(c.cookieName()); err == nil && !c.public {
		return c.keyOfSession(cookie.Value)
	}
	return nil, problemf(http.StatusUnauthorized, "send a key, as Authorization: Bearer KEY or X-API-Key: KEY")
}

func (c *call) keyOfSecret(secret string) (*access.Key, error) {
	key := c.Service.Keys().Find(secret)
	// A stored key can't be guessed, so it needn't wait, and nobody can lock its holder out.
	if key != nil && key.ID != access.TokenID {
		return key, nil
	}
	// The operator's token may be guessable. If it didn't wait like a wrong one, speed would give it away.
	from, _ := netip.ParseAddrPort(c.Request.RemoteAddr)
	wait, ok := c.throttle.Turn(from.Addr(), key == nil, time.Now())
	if !ok || (wait > 0 && !pace.Sleep(c.Context, wait)) {
		c.Header().Set("Retry-After", strconv.Itoa(int(wait.Seconds())+1))
		return nil, problemf(http.StatusTooManyRequests, "too many wrong keys have come from this address; try again later")
	}
	if key == nil {
		return nil, c.unknownCaller("the key is unknown, or has been revoked")
	}
	return key, nil
}

func (c *call) unknownCaller(detail string) error {
	if !c.Service.Keys().Loaded() {
		return problemf(http.StatusServiceUnavailable, "keys can't be checked until the database has been reached")
	}
	return problemf(http.StatusUnauthorized, "%s", detail)
}
