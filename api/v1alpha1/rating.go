package v1alpha1

import (
	"math"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/internal/device"
)

// DefaultDCEfficiency is below that of most DC chargers, so that they draw no more than their share.
const DefaultDCEfficiency = 0.92

// DC describes a charger that gives its car direct current. It is limited in watts.
type DC struct {
	// Efficiency is the part of the power from the site that reaches the car. The default is 0.92.
	// +kubebuilder:validation:Minimum=0.5
	// +kubebuilder:validation:Maximum=1
	// +optional
	Efficiency *float64 `json:"efficiency,omitempty"`
}

// kWPerA is the power of one ampere on each phase of a defaulted charger.
func (c *Charger) kWPerA() float64 { return float64(*c.Phases) * *c.Volts / 1000 }

// defaultRating works out maxKW from maxA. It needs the phases and the volts.
func (c *Charger) defaultRating() {
	if c.MaxA != nil {
		setDefault(&c.MaxKW, *c.MaxA*float64(*c.Phases)**c.Volts/1000)
	}
	if c.DC != nil {
		setDefault(&c.DC.Efficiency, DefaultDCEfficiency)
	}
}

func (c *checker) rating(path *field.Path, charger *Charger, owner string) {
	switch {
	case charger.MaxA == nil:
		c.required(path.Child("maxKW"), charger.MaxKW, positive, owner)
	case !c.optional(path.Child("maxA"), charger.MaxA, positive), charger.MaxKW == nil, charger.Phases == nil, charger.Volts == nil:
	case charger.kWPerA() > 0 && !(math.Abs(*charger.MaxKW/charger.kWPerA()-*charger.MaxA) <= device.RatingTolerance**charger.MaxA):
		c.invalid(path.Child("maxKW"), *charger.MaxKW, "differs from maxA, which is %.4g kW for %s: give only one of them", *charger.MaxA*charger.kWPerA(), owner)
	}
	if charger.DC == nil {
		return
	}
	c.optional(path.Child("dc", "efficiency"), charger.DC.Efficiency, bound{func(v float64) bool { return v >= 0.5 && v <= 1 }, "must be from 0.5 to 1"})
	switch d := charger.Device; {
	case d == nil:
	case d.MQTT != nil:
		c.add(field.Forbidden(path.Child("dc"), owner+" has an MQTT device, and only OCPP limits a DC charger"))
	case d.OCPP != nil && d.OCPP.Unit == RateAmperes:
		c.invalid(path.Child("device", "ocpp", "unit"), d.OCPP.Unit, "must be W for a DC charger, whose amperes are the battery's and not the site's")
	}
}
