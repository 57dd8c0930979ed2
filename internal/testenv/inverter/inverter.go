// Package inverter is a made-up SunSpec solar plant or battery, for tests. It finds its
// registers by laying out the published models, and shares no offset with the driver.
package inverter

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// ErrAddress answers a request for a register that does not exist, or a write to one that cannot be written.
var ErrAddress = errors.New("illegal data address")

// Options describe an inverter. A point is named as in 103.W.
type Options struct {
	// Models lists model ids, with spaces between. Base is the register of the marker.
	Models string
	Base   int
	// Missing names points that the device does not implement.
	Missing []string
	FullKW  float64
	// Battery is true for one of 20 kWh that is half full, and stays so. A solar plant has enough sun for FullKW.
	Battery bool
	// A device that Disobeys holds its set points and acts on none. One with a DeadTimer never reverts.
	Disobeys, DeadTimer bool
}

// Inverter is safe for concurrent use.
type Inverter struct {
	options Options
	points  []point
	// header holds the registers that belong to no point.
	header map[int]uint16
	end    int

	mu sync.Mutex
	// counts holds the points that are implemented, before scaling.
	counts map[string]float64
	sunKW  float64
	// revertAt is zero while no timer runs.
	revertAt time.Time
	writes   []string
}

// New returns an inverter with no set point.
func New(o Options) *Inverter {
	d := &Inverter{options: o, sunKW: o.FullKW, header: map[int]uint16{o.Base: 0x5375, o.Base + 1: 0x6e53}, end: o.Base + 2}
	for model := range strings.FieldsSeq(o.Models) {
		id, _ := strconv.Atoi(model)
		points, end := pointsOf(model, d.end)
		d.header[d.end], d.header[d.end+1] = uint16(id), uint16(end-d.end-2)
		d.points, d.end = append(d.points, points...), end
	}
	d.header[d.end], d.header[d.end+1] = 0xffff, 0
	d.end += 2
	d.Restart()
	return d
}

// Restart forgets every set point.
func (d *Inverter) Restart() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.counts, d.revertAt = map[string]float64{}, time.Time{}
	fullW := d.options.FullKW * 1000
	values := map[string]float64{
		"WRtg": fullW, "WMaxRtg": fullW, "WMax": fullW, "WChaMax": fullW, "St": 4, "InvSt": 3, "W": 0,
		"WMaxLimPct": 100, "WMaxLimPctRvrt": 100, "OutWRte": 100, "InWRte": 100, "ChaGriSet": 1,
		"WMaxLimPct_WinTms": 30, "InOutWRte_WinTms": 30,
	}
	for name := range strings.FieldsSeq(`WMaxLim_Ena WMaxLimPct_RvrtTms StorCtl_Mod InOutWRte_RvrtTms WMaxLimPctEna WMaxLimPctEnaRvrt
		WMaxLimPctRvrtTms WSetEna WSetMod WSet WSetRvrt WSetPct WSetPctRvrt WSetEnaRvrt WSetRvrtTms Sta`) {
		values[name] = 0
	}
	if d.options.Battery {
		maps.Copy(values, map[string]float64{"SoC": 50, "ChaState": 50, "WHRtg": 20_000, "State": 3})
	}
	for _, p := range d.points {
		_, short, _ := strings.Cut(p.name, ".")
		value, implemented := values[short]
		if !implemented || slices.Contains(d.options.Missing, p.name) {
			continue
		}
		// No scale factor is 0, so that a driver that leaves one out is seen.
		if p.scaleFactor != "" {
			d.counts[p.scaleFactor] = 1
			if strings.Contains(short, "Pct") || strings.HasSuffix(short, "WRte") || short == "SoC" || short == "ChaState" {
				d.counts[p.scaleFactor] = -2
			}
		}
		d.counts[p.name] = value / d.step(p.name)
	}
}

func (d *Inverter) step(name string) float64 {
	i := slices.IndexFunc(d.points, func(p point) bool { return p.name == name })
	if i < 0 {
		return 1
	}
	return math.Pow10(int(d.counts[d.points[i].scaleFactor]))
}

func (d *Inverter) value(name string) float64 { return d.counts[name] * d.step(name) }

// Set changes what a point counts, as somebody else might. With NaN, it is no longer implemented.
func (d *Inverter) Set(name string, count float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.counts[name] = count
	if math.IsNaN(count) {
		delete(d.counts, name)
	}
}

// SetSun sets the most that a solar plant can give.
func (d *Inverter) SetSun(kW float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sunKW = kW
}

// Settings returns the counts of the points that can be written.
func (d *Inverter) Settings() map[string]float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.advance()
	settings := map[string]float64{}
	for _, p := range d.points {
		if count, implemented := d.counts[p.name]; implemented && p.writable {
			settings[p.name] = count
		}
	}
	return settings
}

// Writes names the points that have been written, in order.
func (d *Inverter) Writes() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.writes)
}

// OutputKW is negative while a battery charges.
func (d *Inverter) OutputKW() float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.advance()
	return d.outputKW()
}

func (d *Inverter) outputKW() float64 {
	ofFull := func(name string) float64 { return d.value(name) / 100 * d.options.FullKW }
	switch {
	case d.options.Disobeys:
	case d.counts["704.WSetEna"] == 1 && d.counts["704.WSetMod"] == 1:
		return d.value("704.WSet") / 1000
	case d.counts["704.WSetEna"] == 1:
		return ofFull("704.WSetPct")
	case d.counts["124.StorCtl_Mod"] == 0b11:
		return min(max(0, -ofFull("124.InWRte")), ofFull("124.OutWRte"))
	case d.counts["704.WMaxLimPctEna"] == 1:
		return min(d.sunKW, ofFull("704.WMaxLimPct"))
	case d.counts["123.WMaxLim_Ena"] == 1:
		return min(d.sunKW, ofFull("123.WMaxLimPct"))
	}
	if d.options.Battery {
		return 0
	}
	return d.sunKW
}

// timers maps each timer to the points that it changes, and those to their new values' points. "" stands for 0.
var timers = map[string]map[string]string{
	"123.WMaxLimPct_RvrtTms": {"123.WMaxLim_Ena": ""},
	"124.InOutWRte_RvrtTms":  {"124.StorCtl_Mod": ""},
	"704.WMaxLimPctRvrtTms":  {"704.WMaxLimPctEna": "704.WMaxLimPctEnaRvrt", "704.WMaxLimPct": "704.WMaxLimPctRvrt"},
	"704.WSetRvrtTms":        {"704.WSetEna": "704.WSetEnaRvrt", "704.WSet": "704.WSetRvrt", "704.WSetPct": "704.WSetPctRvrt"},
}

// advance lets a timer end, and measures.
func (d *Inverter) advance() {
	if !d.revertAt.IsZero() && !time.Now().Before(d.revertAt) && !d.options.DeadTimer {
		d.revertAt = time.Time{}
		for timer, changes := range timers {
			for name, from := range changes {
				if _, implemented := d.counts[name]; implemented && d.counts[timer] > 0 {
					d.counts[name] = d.counts[from]
				}
			}
		}
	}
	for name := range d.counts {
		if strings.HasSuffix(name, ".W") {
			d.counts[name] = d.outputKW() * 1000 / d.step(name)
		}
	}
}

// Read returns holding registers.
func (d *Inverter) Read(address uint16, count int) ([]uint16, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	first := int(address)
	if first < d.options.Base || first+count > d.end || count > 125 {
		return nil, ErrAddress
	}
	d.advance()
	words := make([]uint16, d.end-d.options.Base)
	for at, word := range d.header {
		words[at-d.options.Base] = word
	}
	for _, p := range d.points {
		d.fill(p, words[p.address-d.options.Base:][:p.size()])
	}
	return words[first-d.options.Base:][:count], nil
}

func (d *Inverter) fill(p point, words []uint16) {
	bits := p.notImplemented()
	if count, implemented := d.counts[p.name]; implemented {
		bits = p.encode(count)
	}
	for i := range words {
		words[len(words)-1-i] = uint16(bits >> (16 * i))
	}
	text := map[string]string{"1.Mn": "gamenet tests ", "1.Md": "Made-up inverter"}[p.name]
	for i := range len(text) / 2 {
		words[i] = uint16(text[2*i])<<8 | uint16(text[2*i+1])
	}
}

// Write takes only whole points that are implemented and can be written. Each write starts the timer again.
func (d *Inverter) Write(address uint16, words []uint16) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.advance()
	counts, names := maps.Clone(d.counts), []string{}
	for at := int(address); len(words) > 0; {
		i := slices.IndexFunc(d.points, func(p point) bool { return p.address == at && p.writable && p.size() <= len(words) })
		if i < 0 {
			return ErrAddress
		}
		p := d.points[i]
		if _, implemented := counts[p.name]; !implemented {
			return ErrAddress
		}
		counts[p.name], names = p.decode(words[:p.size()]), append(names, p.name)
		at, words = at+p.size(), words[p.size():]
	}
	if counts["124.InWRte"]+counts["124.OutWRte"] < 0 { // The two limits would leave no power between them.
		return ErrAddress
	}
	d.counts, d.writes, d.revertAt = counts, append(d.writes, names...), time.Time{}
	for timer := range timers {
		if seconds := d.counts[timer]; seconds > 0 {
			d.revertAt = time.Now().Add(time.Duration(seconds) * time.Second)
		}
	}
	return nil
}
