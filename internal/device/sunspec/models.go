// Package sunspec knows where a SunSpec inverter keeps its measurements and controls, and what
// to write there for a set point. It does no I/O of its own: package modbus gives it the registers.
//
// Names, offsets and types are those of https://github.com/sunspec/models.
package sunspec

// kind is how a point is stored.
type kind int

const (
	kindUint16 kind = iota // also an enum16 or a bitfield16
	kindInt16
	kindUint32
	kindInt32
	kindFloat32
)

// point is one number of a model.
type point struct {
	model uint16
	name  string
	// offset counts from the model's ID register, as does that of the scale factor. 0 is no scale factor.
	offset      int
	kind        kind
	scaleFactor int
}

// Model 1 names the device. Its texts begin at these offsets, and are 16 registers long.
const (
	commonModel  = 1
	makerText    = 2
	productText  = 18
	textLength   = 16
	stringsModel = 160 // the DC inputs, which only a device with solar panels has
)

// meterModel is a model that measures AC power, and the states in which it has none to measure.
type meterModel struct {
	watts, state point
	asleep       []float64
	fault        float64
}

// meterModels are in order of preference.
var meterModels = []meterModel{
	{point{701, "W", 10, kindInt16, 116}, point{701, "InvSt", 4, kindUint16, 0}, []float64{0, 1}, 6},
	integerMeter(103), integerMeter(102), integerMeter(101),
	floatMeter(113), floatMeter(112), floatMeter(111),
}

func integerMeter(id uint16) meterModel {
	return meterModel{point{id, "W", 14, kindInt16, 15}, point{id, "St", 38, kindUint16, 0}, []float64{1, 2}, 7}
}

func floatMeter(id uint16) meterModel {
	return meterModel{point{id, "W", 22, kindFloat32, 0}, point{id, "St", 48, kindUint16, 0}, []float64{1, 2}, 7}
}

// chargePoints give the state of charge in per cent, in order of preference.
var chargePoints = []point{
	{713, "SoC", 4, kindUint16, 8},
	{802, "SoC", 11, kindUint16, 56},
	{124, "ChaState", 8, kindUint16, 22},
}

// batteryFaults are the states that mean a fault.
var batteryFaults = []struct {
	state point
	fault float64
}{
	{point{713, "Sta", 6, kindUint16, 0}, 2},
	{point{802, "State", 22, kindUint16, 0}, 99},
}

// fullPowerPoints give the watts that 100% stands for in models 123 and 704: a setting, or else the rating.
var fullPowerPoints = []point{
	{702, "WMax", 26, kindUint16, 45},
	{121, "WMax", 2, kindUint16, 22},
	{702, "WMaxRtg", 2, kindUint16, 45},
	{120, "WRtg", 3, kindUint16, 4},
}

// capacityPoints give a battery's watt-hours.
var capacityPoints = []point{
	{713, "WHRtg", 2, kindUint16, 7},
	{802, "WHRtg", 3, kindUint16, 53},
	{120, "WHRtg", 19, kindUint16, 20},
}

// gridCharging is 0 where a battery may charge only from its own solar panels.
var gridCharging = point{124, "ChaGriSet", 17, kindUint16, 0}

// solarControls limit the output, in order of preference.
var solarControls = []control{
	{
		output:   point{704, "WMaxLimPct", 15, kindUint16, 54},
		enable:   setting{point{704, "WMaxLimPctEna", 14, kindUint16, 0}, 1},
		timer:    point{704, "WMaxLimPctRvrtTms", 18, kindUint32, 0},
		fallback: &point{704, "WMaxLimPctRvrt", 16, kindUint16, 54},
		// Without this, the timer would switch the limit off.
		keepEnabled: point{704, "WMaxLimPctEnaRvrt", 17, kindUint16, 0},
	},
	{
		output: point{123, "WMaxLimPct", 5, kindUint16, 23},
		enable: setting{point{123, "WMaxLim_Ena", 9, kindUint16, 0}, 1},
		timer:  point{123, "WMaxLimPct_RvrtTms", 7, kindUint16, 0},
		modes:  []setting{{point{123, "WMaxLimPct_WinTms", 6, kindUint16, 0}, 0}}, // no random delay
	},
}

// batteryControls set the power, in order of preference.
var batteryControls = []control{
	setPower(point{704, "WSet", 24, kindInt32, 55}, point{704, "WSetRvrt", 26, kindInt32, 55}, true),
	setPower(point{704, "WSetPct", 28, kindInt16, 56}, point{704, "WSetPctRvrt", 29, kindInt16, 56}, false),
	{
		// Model 124 has only limits. A negative limit on charging is the least to discharge, so the two leave one power.
		output:    point{124, "OutWRte", 12, kindInt16, 25},
		input:     &point{124, "InWRte", 13, kindInt16, 25},
		fullPower: &point{124, "WChaMax", 2, kindUint16, 18},
		enable:    setting{point{124, "StorCtl_Mod", 5, kindUint16, 0}, 0b11},
		timer:     point{124, "InOutWRte_RvrtTms", 15, kindUint16, 0},
		modes:     []setting{{point{124, "InOutWRte_WinTms", 14, kindUint16, 0}, 0}},
	},
}

func setPower(output, fallback point, inWatts bool) control {
	mode := setting{point{704, "WSetMod", 23, kindUint16, 0}, 0}
	if inWatts {
		mode.raw = 1
	}
	return control{
		output: output, fallback: &fallback, inWatts: inWatts, modes: []setting{mode},
		enable:      setting{point{704, "WSetEna", 22, kindUint16, 0}, 1},
		timer:       point{704, "WSetRvrtTms", 31, kindUint32, 0},
		keepEnabled: point{704, "WSetEnaRvrt", 30, kindUint16, 0},
	}
}
