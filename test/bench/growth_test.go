package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// carPark is a made-up live site with ten simulated chargers on each panel of 80 A, and 5 A for each at the connection.
// Every other charger of a panel has a car from the start. The graph follows from the names, so they are part of the method.
type carPark struct {
	chargers int
	// lateCarAfter, unless 0, is when one more car comes.
	lateCarAfter time.Duration
}

func (p carPark) cars() int { return p.chargers / 2 }

// write saves the manifest, and returns its path.
func (p carPark) write(b *testing.B) string {
	const perPanel = 10
	site := &v1alpha1.Charging{
		Price:    &v1alpha1.Value{Mean: new(0.3)},
		Circuits: []v1alpha1.Circuit{{Name: "main", LimitA: new(5*float64(p.chargers) + 20), WorstLoadA: new(20.0)}},
	}
	gn := v1alpha1.GameNetwork{
		TypeMeta:   metav1.TypeMeta{APIVersion: "gamenet.dev/v1alpha1", Kind: "GameNetwork"},
		ObjectMeta: metav1.ObjectMeta{Name: "car-park"},
		Spec:       v1alpha1.GameNetworkSpec{Charging: site},
	}
	phases := slices.Repeat(v1alpha1.Phases(), 2)
	panels := p.chargers / perPanel
	for i := range p.chargers {
		panel, simulated := fmt.Sprint("p", i%panels), &v1alpha1.Simulated{}
		if i < panels {
			site.Circuits = append(site.Circuits, v1alpha1.Circuit{Name: panel, Parent: "main", LimitA: new(80.0)})
		}
		if i/panels%2 == 1 {
			simulated.Car = &v1alpha1.SimulatedCar{AfterSeconds: 1, StayHours: new(float64(3 + i%5)), EnergyKWh: new(float64(15 + 7*i%30))}
		}
		if i == 0 && p.lateCarAfter > 0 {
			simulated.Car = &v1alpha1.SimulatedCar{AfterSeconds: int32(p.lateCarAfter.Seconds()), StayHours: new(1.0), EnergyKWh: new(11.0)}
		}
		charger := &v1alpha1.Charger{Circuit: panel, MaxKW: new(11.0), Wiring: phases[i%3:][:3], Simulated: simulated}
		gn.Spec.Agents = append(gn.Spec.Agents, v1alpha1.Agent{Name: fmt.Sprint("b", i), Charger: charger})
	}
	return writeManifest(b, &gn)
}

func writeManifest(b *testing.B, gn *v1alpha1.GameNetwork) string {
	path := filepath.Join(b.TempDir(), "site.json")
	if err := os.WriteFile(path, must(json.Marshal(gn)), 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}

// compile returns the files of a manifest's configs.
func (v version) compile(b *testing.B, manifest string) []string {
	dir := filepath.Join(b.TempDir(), "configs")
	output(b, exec.CommandContext(b.Context(), filepath.Join(v.programs(b), "gamenet"), "compile", "-f", manifest, "--out", dir))
	return must(filepath.Glob(filepath.Join(dir, "*.json")))
}

// runningSite is `gamenet run` on a Mosquitto of its own.
type runningSite struct {
	began time.Time
	pids  []int
	stop  func()
	// messages and bytes are what the broker has received, by its own count.
	messages, bytes atomic.Int64
	// planned counts the cars that have had a plan.
	planned atomic.Int64
}

// awaitQuietStretch waits until so long fits between two quarter-hours. Each begins with a plan, and its shares move in the minute before.
func awaitQuietStretch(length time.Duration) {
	const period, before, after = 15 * time.Minute, 55 * time.Second, 5 * time.Second
	began := time.Now().Truncate(period)
	if time.Until(began.Add(period-before)) < length {
		began = began.Add(period)
	}
	time.Sleep(time.Until(began.Add(after)))
}

// start runs the site for a measurement that takes up to so long.
func (p carPark) start(b *testing.B, v version, length time.Duration) *runningSite {
	program, manifest := filepath.Join(v.programs(b), "gamenet"), p.write(b)
	awaitQuietStretch(length)
	s, broker := &runningSite{}, mosquitto.Start(b, mosquitto.Options{Config: "sys_interval 1"})
	listener := paho.NewClient(paho.NewClientOptions().AddBroker(broker.URL()))
	listener.Connect().Wait()
	for topic, count := range map[string]*atomic.Int64{"messages": &s.messages, "bytes": &s.bytes} {
		listener.Subscribe("$SYS/broker/publish/"+topic+"/received", 0, func(_ paho.Client, m paho.Message) {
			count.Store(must(strconv.ParseInt(string(m.Payload()), 10, 64)))
		}).Wait()
	}
	planned := map[string]bool{}
	listener.Subscribe("gamenet/v1/+/status", 0, func(_ paho.Client, m paho.Message) {
		var status struct {
			Site struct {
				Car struct{ PlannedKWh, DeliveredKWh float64 }
			}
		}
		if json.Unmarshal(m.Payload(), &status) == nil && status.Site.Car.PlannedKWh > status.Site.Car.DeliveredKWh+1 {
			planned[m.Topic()] = true
			s.planned.Store(int64(len(planned)))
		}
	}).Wait()

	ctx, kill := context.WithCancel(b.Context())
	cmd := exec.CommandContext(ctx, program, "run", "-f", manifest, "--broker", broker.URL(), "--patience", "0")
	s.began = time.Now()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	s.pids, s.stop = []int{cmd.Process.Pid, broker.PID()}, sync.OnceFunc(func() {
		kill()
		_ = cmd.Wait()
		listener.Disconnect(0)
		broker.Stop()
	})
	b.Cleanup(s.stop)
	return s
}

func (s *runningSite) runUntil(age time.Duration) { time.Sleep(time.Until(s.began.Add(age))) }

func (s *runningSite) peakBytes() (sum float64) {
	for _, pid := range s.pids {
		sum += usageOf(pid).peakBytes
	}
	return sum
}

// BenchmarkGrowth counts what the broker receives as sites of 100 and 200 chargers start, and as one more car comes to the larger.
func BenchmarkGrowth(b *testing.B) {
	const start, arrival = 40 * time.Second, 30 * time.Second
	ratio, messages, figures := map[version]float64{}, map[version]float64{}, map[string]float64{}
	for _, v := range []version{release, current} {
		// The release may well fall behind on a slow machine, and its figures then count only what it got through.
		unfinished := b.Errorf
		if v == release {
			unfinished = b.Logf
		}
		startBytes := func(p carPark, length time.Duration) (*runningSite, float64) {
			s := p.start(b, v, length)
			s.runUntil(start)
			if planned := int(s.planned.Load()); planned != p.cars() {
				unfinished("%s: after %s, %d of %d cars have a plan, so the site has not finished starting", v, start, planned, p.cars())
			}
			figures[fmt.Sprintf("%s-start-MB-%d", v, p.chargers)] = float64(s.bytes.Load()) / 1e6
			return s, float64(s.bytes.Load())
		}
		s, smallBytes := startBytes(carPark{chargers: 100}, start)
		s.stop()

		large := carPark{chargers: 200, lateCarAfter: start + time.Second}
		s, largeBytes := startBytes(large, start+arrival)
		before := s.messages.Load()
		s.runUntil(start + arrival)
		if int(s.planned.Load()) != large.cars()+1 {
			unfinished("%s: the last car has no plan", v)
		}
		ratio[v], messages[v] = largeBytes/smallBytes, float64(s.messages.Load()-before)/float64(large.chargers)
		s.stop()
	}
	report(b, figures)
	addRow("Bytes to start 200 chargers, over those for 100", ratio[release], ratio[current], 2.2)
	addRow("Messages for one arrival, for each of 200 agents", messages[release], messages[current], 150)
}

// BenchmarkThousandChargers times a large site until every car has a plan.
func BenchmarkThousandChargers(b *testing.B) {
	// A site that cannot keep up fills its queues, and must not take all of the machine's memory.
	const within, mostBytes = 90 * time.Second, 8e9
	park, figures := carPark{chargers: 1000}, map[string]float64{}
	run := func(v version) (outcome string, met bool) {
		s := park.start(b, v, within)
		defer s.stop()
		done := func() bool { return int(s.planned.Load()) == park.cars() }
		for !done() && time.Since(s.began) < within && s.peakBytes() < mostBytes {
			time.Sleep(200 * time.Millisecond)
		}
		seconds := time.Since(s.began).Seconds()
		figures[string(v)+"-messages-MB"], figures[string(v)+"-peak-resident-MB"] = float64(s.bytes.Load())/1e6, s.peakBytes()/1e6
		figures[string(v)+"-messages/agent"] = float64(s.messages.Load()) / float64(park.chargers)
		figures[string(v)+"-broker-cpu-s"], figures[string(v)+"-agents-cpu-s"] = usageOf(s.pids[1]).cpuSeconds, usageOf(s.pids[0]).cpuSeconds
		if !done() {
			return fmt.Sprintf("%d of %d cars after %.0f s", s.planned.Load(), park.cars(), seconds), false
		}
		return fmt.Sprintf("%.0f", seconds), true
	}
	r := row{what: "Seconds until every car has a plan, with 1,000 chargers on Mosquitto", target: figure(within.Seconds())}
	r.now, r.met = run(current)
	r.baseline, _ = run(release)
	table = append(table, r)
	report(b, figures)
}

// BenchmarkConfigs weighs what `gamenet compile` writes for a large site.
func BenchmarkConfigs(b *testing.B) {
	manifest := carPark{chargers: 1000}.write(b)
	megabytes := func(v version) (sum float64) {
		for _, file := range v.compile(b, manifest) {
			sum += float64(must(os.Stat(file)).Size()) / 1e6
		}
		return sum
	}
	report(b, nil)
	addRow("MB of the configs of 1,000 chargers", megabytes(release), megabytes(current), 20)
}
