//go:build serve

package serve

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/program"
)

func TestServe(t *testing.T) {
	bin := program.Build(t, "gamenet", "edge-agent")
	t.Run("people", func(t *testing.T) {
		t.Parallel()
		s := startSite(t, bin)
		s.driverScansAndTaps()
		s.residentUsesALink()
		s.fleetAsks()
		s.ownerGivesOrders()
	})
	t.Run("crashes", func(t *testing.T) {
		t.Parallel()
		startSite(t, bin).recordsOutlastCrashes()
	})
	t.Run("demo", func(t *testing.T) { demoShowsEveryPage(t, bin) })
	t.Run("large", func(t *testing.T) { largeSiteFitsAScreen(t) })
}

// markup would become an element in a page, and a formula in a spreadsheet.
const markup = `=Zoë <b id="injected">`

func (s *site) driverScansAndTaps() {
	t := s.t
	s.owner.open(s.pages + "/codes")
	code := s.owner.value(`document.querySelector(".codes a").href`)
	phone, stranger := newBrowser(t, s.url), newBrowser(t, s.url)
	phone.open(code)
	phone.await("This bay is free")
	s.boxes[0].Plug(1, 16, "CARD-1")
	phone.await("When do you leave?")

	stranger.open(code + "?lang=de")
	if text := stranger.await("Dieser Ladeplatz ist belegt"); strings.Contains(text, "kW") {
		t.Errorf("a stranger reads %q", text)
	}
	stranger.open(phone.value("location.href"))
	stranger.await("belegt")

	s.awaitBay(0, "has a plan", hasPlan)
	phone.tap("20\u00a0kWh")
	phone.tap("Remember this for next time")
	phone.fill("[name=time]", "23:00")
	tapped := time.Now()
	phone.tap("Set")
	waiting := s.awaitBay(0, "plans 20 kWh for the cheap evening", func(b link.Bay) bool {
		return hasPlan(b) && b.Car.NeedKWh == 20 && b.Car.Departure.In(s.zone).Hour() == 23 && b.Car.Plan[0].KW < 0.1 && b.Car.PlannedKWh > 19.5
	})
	s.within5s("a departure", tapped)
	phone.await("Your usual departure is 23:00")
	phone.await("Electricity is cheaper later")
	phone.await("Starts at ")
	phone.look("driver-waiting")

	tapped = time.Now()
	phone.tap("Or charge now")
	s.awaitBay(0, "plans to charge now, and at a higher cost", func(b link.Bay) bool {
		return hasPlan(b) && b.Car.AtOnce && b.Car.Plan[0].KW > 10 && b.Car.PlannedCents > 3*waiting.Car.PlannedCents
	})
	s.within5s(`"charge now"`, tapped)
	if text := phone.await("in place of"); !strings.Contains(text, " more.") {
		t.Errorf("the page does not say what that costs: %q", text)
	}
	testenv.Eventually(t, "the car draws", func() bool { return s.boxes[0].DrawA(1) > 15 })

	s.owner.open(s.pages + "/bays/bay-1")
	s.owner.tap("Release the bay")
	s.owner.await("Released")
	phone.await("This bay is taken")
	phone.open(code)
	phone.await("When do you leave?")
	s.boxes[0].Unplug(1)
	phone.await("Thank you")

	// The next stay is the next scan's, and gets that phone's usual departure.
	s.boxes[0].Plug(1, 16, "CARD-1")
	s.awaitBay(0, "has a new car", func(b link.Bay) bool { return hasPlan(b) && b.Car.Stay != waiting.Car.Stay && !b.Car.DepartureStated })
	phone.open(code)
	s.awaitBay(0, "has the usual departure", func(b link.Bay) bool { return hasPlan(b) && b.Car.DepartureStated && b.Car.NeedKWh == 20 })
}

func (s *site) within5s(what string, since time.Time) {
	s.t.Helper()
	took := time.Since(since).Round(10 * time.Millisecond)
	s.t.Logf("%s changed the plan in %v", what, took)
	if took > 5*time.Second {
		s.t.Error("that is more than 5 s")
	}
}

func (s *site) residentUsesALink() {
	s.owner.open(s.pages + "/people")
	s.owner.fill("[name=name]", markup, "[name=card]", "card-2")
	s.owner.tap("Give")
	s.owner.await("Gave the card card-2 to " + markup)
	s.owner.tap("Make a link")
	personal := s.owner.value(`document.getElementById("new-link").innerText`)
	s.owner.look("new-link")

	s.owner.open(personal)
	s.owner.await("Your car is not plugged in")
	s.owner.fill("#usual", "21:15")
	s.owner.tap("Save")
	s.owner.await("Saved.")
	s.boxes[1].Plug(1, 16, "CARD-2")
	s.awaitBay(1, "has its card's usual departure", func(b link.Bay) bool { return hasPlan(b) && b.Car.Departure.In(s.zone).Format("15:04") == "21:15" })
	if text := s.owner.await("bay-2"); strings.Contains(text, "bay-1") {
		s.t.Errorf("the link shows another's car: %q", text)
	}
	s.owner.look("personal")
	s.boxes[1].Unplug(1)
	testenv.Eventually(s.t, "the name is in the CSV file, as text", func() bool {
		_, csv := s.call(http.MethodGet, "/stays?format=csv&card=card-2", "")
		return strings.Contains(csv, `,"'=Zoë <b id=""injected"">",`)
	})
}

func (s *site) fleetAsks() {
	stream := s.send(http.MethodGet, "/events", "")
	defer stream.Body.Close()
	lines := bufio.NewScanner(stream.Body)
	var mu sync.Mutex
	var events strings.Builder
	go func() {
		for lines.Scan() {
			mu.Lock()
			events.WriteString(lines.Text() + "\n")
			mu.Unlock()
		}
	}()
	heard := func() string {
		mu.Lock()
		defer mu.Unlock()
		return events.String()
	}
	request := func(target string, kWh int, within time.Duration) string {
		return fmt.Sprintf(`{%s, "energyKWh": %d, "departure": %q}`, target, kWh, time.Now().Add(within).Format(time.RFC3339))
	}
	s.expect(http.MethodPut, "/requests/tour-1", request(`"card": "VAN-7"`, 15, 3*time.Hour), http.StatusOK, `"state":"Waiting"`)
	// The broker forgets the request, and the server sends it again.
	s.broker.Stop()
	s.broker.Start()
	s.awaitBay(2, "is heard again", func(b link.Bay) bool { return b.Activity == link.Free })
	s.boxes[2].Plug(1, 16, "VAN-7")
	s.awaitBay(2, "has the van's promise", func(b link.Bay) bool { return hasPlan(b) && b.Car.Firm && b.Car.NeedKWh == 15 })
	printed(s.t, heard, `event: request\ndata: .*tour-1: Accepted`)
	s.expect(http.MethodGet, "/requests/tour-1", "", http.StatusOK, `"state":"Accepted"`)
	s.expect(http.MethodPut, "/requests/tour-2", request(`"bay": "bay-3"`, 90, 2*time.Hour), http.StatusOK, `"state":"Short"`)
	s.expect(http.MethodDelete, "/requests/tour-2", "", http.StatusOK, `"state":"Withdrawn"`)
	s.expect(http.MethodGet, "/requests/tour-2", "", http.StatusNotFound, "")
	farAhead := fmt.Sprintf(`"bay": "bay-3", "arrival": %q`, time.Now().AddDate(0, 2, 0).Format(time.RFC3339))
	s.expect(http.MethodPut, "/requests/tour-3", request(farAhead, 10, 2000*time.Hour), http.StatusUnprocessableEntity, "days ahead")
	s.expect(http.MethodGet, "/requests/tour-3", "", http.StatusNotFound, "")
	printed(s.t, heard, `event: stay.started\ndata: .*"bay":"bay-3"`)
}

func (s *site) ownerGivesOrders() {
	s.owner.open(s.pages + "/rules")
	s.owner.fill("[name=bay]", "bay-2", "[name=leaves]", "14:00", "[name=energyKWh]", "15")
	s.owner.tap("Add the rule")
	s.owner.await("Every car at bay-2: Leaves at 14:00 (every day); needs 15 kWh. Accepted.")
	box := s.boxes[1]
	box.Plug(1, 16, "GUEST")
	draws := func(what string, wanted bool) {
		testenv.Eventually(s.t, what, func() bool { return box.DrawA(1) > 0 == wanted })
	}
	draws("the rule has the car charge", true)

	s.owner.open(s.pages + "/bays/bay-2")
	s.owner.tap("Take out of service")
	s.owner.await("Took the bay out of service. Done.")
	draws("the closed bay gives nothing", false)
	s.awaitBay(1, "is closed", func(b link.Bay) bool { return b.Activity == link.Closed })
	s.expect(http.MethodPut, "/bays/bay-2/service", `{"closed": false}`, http.StatusNoContent, "")
	draws("the bay gives current again", true)

	s.owner.open(s.pages + "/bays/bay-2")
	s.owner.tap("Stop")
	s.owner.await("Told the charger to stop. Done.")
	draws("the charger has stopped", false)
	s.expect(http.MethodPost, "/bays/bay-2/commands", `{"action": "Start"}`, http.StatusNoContent, "")
	draws("the charger has started", true)

	s.agents[2].Kill()
	s.owner.open(s.pages)
	s.owner.await("The agent does not answer")
	s.owner.look("fault")
	s.owner.open(s.pages + "/day")
	s.owner.await("Took the bay out of service. Done. by caretaker")
	s.owner.look("today")
}
