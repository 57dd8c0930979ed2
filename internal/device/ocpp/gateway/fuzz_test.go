package gateway

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"
)

func FuzzParseTable(f *testing.F) {
	const site = `{"network":"n","port":9000,"routes":[{"identity":"a","agent":"a.svc:9000"}]}`
	for _, sites := range []string{site, site + "," + site, `{"port":65535}`, `{"port":1,"tls":{}}`, `{"port":1,"routes":[{"agent":":","clientCA":"x"}]}`} {
		f.Add([]byte(`{"version":1,"sites":[` + sites + `]}`))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := ParseTable(data)
		if err != nil {
			return
		}
		ports, _ := table.byPort()
		for _, site := range table.Sites {
			for _, route := range site.Routes {
				got := ports[site.Port].targets[route.Identity]
				if got.Route != route || got.network != site.Network || route.ClientCAPEM != "" && got.certificate == nil {
					t.Errorf("%+v leads to %+v", route, got)
				}
			}
		}
		written, _ := json.Marshal(table)
		if again, err := ParseTable(written); err != nil || !reflect.DeepEqual(again, table) {
			t.Errorf("%s is read as %+v, %v", written, again, err)
		}
	})
}

func FuzzStamps(f *testing.F) {
	const own = stamps("RANDOM")
	f.Add("123", int64(5))
	f.Add("RANDOM1x", int64(-1))
	f.Fuzz(func(t *testing.T, payload string, uptime int64) {
		if _, ours := own.parse(payload); ours && !strings.HasPrefix(payload, string(own)) {
			t.Errorf("%q is taken for a stamp", payload)
		}
		if got, ours := own.parse(string(own.format(time.Duration(uptime)))); !ours || got != time.Duration(uptime) {
			t.Errorf("%d is read as %d, %t", uptime, got, ours)
		}
	})
}
