package compile

import (
	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
)

// milli turns W into kW, Wh into kWh, and mA into A.
const milli = 0.001

// openEVSE holds a claim. It sets max_current too, since an override from the charger's own
// page outranks our charge_current; and it turns auto_release off, since a claim inherits
// what the one before it did not mention.
func openEVSE(base string) config.MQTTCharger {
	return config.MQTTCharger{
		Set: config.TopicMessage{
			Topic:   base + "/claim/set",
			Payload: `{"state":"active","charge_current":${limitA},"max_current":${limitA},"auto_release":false}`,
		},
		StopPayload: `{"state":"disabled","charge_current":0,"max_current":0,"auto_release":false}`,
		LimitA:      config.TopicField{Topic: base + "/claim", Path: "max_current", Scale: 1},
		Plugged:     config.TopicField{Topic: base + "/vehicle", Values: []string{"1", "true"}},
		CurrentA:    []config.TopicField{{Topic: base + "/amp", Scale: milli}},
		EnergyKWh:   &config.TopicField{Topic: base + "/session_energy", Scale: milli},
	}
}

// everest sends whole schedules. All three lists are required, and so are both sides of an entry.
func everest(spec *v1alpha1.EVerest) config.MQTTCharger {
	const limit = `{"ac_max_current_A":{"value":${limitA},"source":"gamenet"}}`
	limits := "everest_api/1/external_energy_limits_consumer/" + spec.LimitsModule
	manager := "everest_api/1/evse_manager_consumer/" + spec.EVSEModule
	evse := func(topic, path string, scale float64) config.TopicField {
		return config.TopicField{Topic: manager + "/e2m/" + topic, Path: path, Scale: scale}
	}
	plugged := evse("session_info", "state", 0)
	// It passes through FinishedEV in each pause, and the car is there until Unplugged.
	plugged.Values = []string{
		"Preparing", "AuthRequired", "WaitingForEnergy", "ChargingPausedEV", "ChargingPausedEVSE", "Charging", "FinishedEV", "FinishedEVSE", "Finished",
	}
	return config.MQTTCharger{
		Set: config.TopicMessage{
			Topic:   limits + "/m2e/set_external_limits",
			Payload: `{"schedule_import":[${steps}],"schedule_export":[],"schedule_setpoints":[]}`,
		},
		Step: `{"timestamp":"${from}","limits_to_root":` + limit + `,"limits_to_leaves":` + limit + `}`,
		KeepAlive: []config.TopicMessage{ // Each module has a check of its own.
			{Topic: limits + "/m2e/communication_check", Payload: "true"},
			{Topic: manager + "/m2e/communication_check", Payload: "true"},
		},
		Heartbeat: &config.TopicField{Topic: limits + "/e2m/heartbeat", Scale: 1},
		LimitA:    evse("enforced_limits", "limits_root_side.ac_max_current_A.value", 1),
		Plugged:   plugged,
		CurrentA: []config.TopicField{
			evse("powermeter", "current_A.L1", 1), evse("powermeter", "current_A.L2", 1), evse("powermeter", "current_A.L3", 1),
		},
		EnergyKWh:    new(evse("session_info", "charged_energy_wh", milli)),
		Clock:        new(evse("session_info", "timestamp", 0)),
		RemainingKWh: new(evse("ev_info", "remaining_energy_needed", milli)),
		Departure:    new(evse("ev_info", "departure_time", 0)),
	}
}

func shellyTopics(prefix string) config.Quantities[config.TopicField] {
	field := func(path string, scale float64) config.TopicField {
		return config.TopicField{Topic: prefix + "/status/em:0", Path: path, Scale: scale}
	}
	q := config.Quantities[config.TopicField]{PowerKW: new(field("total_act_power", milli))}
	for _, phase := range []string{"a", "b", "c"} {
		q.CurrentA = append(q.CurrentA, field(phase+"_current", 1))
		q.PhasePowerKW = append(q.PhasePowerKW, field(phase+"_act_power", milli))
	}
	return q
}

var modbusPresets = map[v1alpha1.ModbusPreset]config.ModbusMeter{
	v1alpha1.EastronSDM630: {Quantities: floatRegisters(52, 6, 12, 2)},
	v1alpha1.JanitzaUMG96:  {Quantities: floatRegisters(19026, 19012, 19020, 2), Holding: true},
	v1alpha1.ShellyPro3EM:  {Quantities: floatRegisters(1013, 1022, 1024, 20), LowWordFirst: true},
}

// floatRegisters maps a meter that gives watts and amperes as floats, with its phases a stride apart.
func floatRegisters(totalW, firstA, firstW, stride uint16) config.Quantities[config.Register] {
	q := config.Quantities[config.Register]{PowerKW: &config.Register{Address: totalW, Type: config.RegisterFloat32, Scale: milli}}
	for phase := range uint16(3) {
		q.CurrentA = append(q.CurrentA, config.Register{Address: firstA + phase*stride, Type: config.RegisterFloat32, Scale: 1})
		q.PhasePowerKW = append(q.PhasePowerKW, config.Register{Address: firstW + phase*stride, Type: config.RegisterFloat32, Scale: milli})
	}
	return q
}
