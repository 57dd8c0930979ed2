package server_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/servertest"
)

func TestPlantsAreShownAndAreNoBays(t *testing.T) {
	t.Parallel()
	s := servertest.StartWithPlants(t, t.TempDir(), 4)
	owner := []string{"Cookie", s.Session}
	var state link.State
	await := func(what string, holds func() bool) {
		t.Helper()
		testenv.Eventually(t, what, func() bool {
			time.Sleep(50 * time.Millisecond)
			_, answer := s.Do("GET", api+"/state", "", bearer(s.Token)...)
			state = link.State{}
			check(json.Unmarshal([]byte(answer), &state))
			return holds()
		})
	}
	await("both are heard", func() bool { return state.Grid != nil && state.Plants[0].OutputKW != nil })
	if len(state.Bays) != 4 || len(must(s.Store.Bays(t.Context(), servertest.Network))) != 4 || state.Circuits[0].Unheard != 0 {
		t.Errorf("the bays are %+v", state.Bays)
	}
	expectOf(t, s, 200, `"bays":["bay-1","bay-2","bay-3","bay-4"]`, "GET", "/api/v1/networks", "", bearer(s.Token)...)
	expectOf(t, s, 404, "", "GET", pages+"/bays/roof", "", owner...)
	expectOf(t, s, 400, "has no bay", "PUT", api+"/bays/store/service", `{"closed": true}`, bearer(s.Token)...)
	for _, want := range []string{"To the grid</dt><dd>10.0", "52.0\u00a0kW", "Takes 8.0", "It holds 12.0 of 40.0", "The export limit of site holds it back."} {
		expectOf(t, s, 200, want, "GET", pages, "", owner...)
	}
	expectOf(t, s, 200, "From surplus only", "GET", pages+"/rules", "", owner...)

	// The server stores its own means too, so these lie on an earlier day.
	noon := time.Date(2025, 6, 1, 10, 0, 0, 0, time.UTC)
	check(s.Store.PutLoads(t.Context(), servertest.Network, []store.Load{
		{Circuit: "site", Start: noon, ImportKW: new(-24.0), SolarKW: new(60.0), BatteryKW: new(-8.0), StoredKWh: new(12.0), PeakKW: new(52.0)},
		{Circuit: "site", Start: noon.Add(store.LoadStep), ImportKW: new(12.0), SolarKW: new(0.0), BatteryKW: new(0.0), StoredKWh: new(12.0), PeakKW: new(52.0)},
	}))
	expectOf(t, s, 200, "Imported 1.0\u00a0kWh, exported 2.0\u00a0kWh, from the sun 5.0\u00a0kWh", "GET", pages+"/day?date=2025-06-01", "", owner...)
	wantDescribed(t, s, map[string]string{api + "/state": "State", api + "/loads?circuit=site&month=2025-06": "Load"})

	servertest.Publish(s, s.Name.Identity("roof").StatusTopic(), status.Status{Version: status.Version, Agent: "roof", State: status.Offline})
	await("the roof is missed", func() bool { return state.Plants[0].OutputKW == nil })
	if f := state.Faults[0]; f.Type != "AgentOffline" || len(f.Bays) > 0 || strings.Join(f.Plants, "") != "roof" {
		t.Errorf("the fault is %+v", f)
	}
}
