package cli

import (
	"strings"
	"testing"
)

func TestInitWritesManifestsThatValidate(t *testing.T) {
	for name, c := range map[string]struct {
		sheet, answers, args string
		want                 []string
	}{
		"flags": {args: "--chargers 10 --limit-kw 50 --other-load-kw 0 --price-area DE-LU --ocpp",
			want: []string{"{name: site, limitKW: 50, worstLoadKW: 0}", "name: bay-10", "port: 9000", "area: DE-LU"}},
		"answers": {answers: "2\n7,4\n\nlots\n32\n8\nEurope/Oslo\n",
			want: []string{"{name: site, limitA: 32, worstLoadA: 8}", "maxKW: 7.4", "timeZone: Europe/Oslo"}},
		"real chargers": {answers: "3\n\n63\n20\n\nmaybe\nyes\n\n0123, no\nmeter.invalid\nSDM\nJanitzaUMG96\nmqtt://box.invalid/relay/0\n",
			want: []string{"wiring: [L3, L1, L2]", `- "0123"`, `- "no"`, "preset: JanitzaUMG96", "topic: relay/0", ":9000/NAME"}},
		"a cap of 0 kW": {args: "--limit-a 32 --cap-kw 0 --cap-contact box.invalid/2", want: []string{"lowestKW: 0", "input: 2"}},
		"second thoughts": {answers: "2.5\n2\n\n-5\n2000\n1,000\n1000\nBerlin\nEurope/Berlin\n",
			want: []string{"{name: site, limitA: 2000, worstLoadA: 1000}", "timeZone: Europe/Berlin"}},
		"a circuit's facts on several rows": {args: "--from FILE --limit-a 100",
			sheet: "charger,circuit,parent,limit A,other load A,kW,max A,breaker type\n,hall,,40,,,,\n,left,,32,,,,C\na,left,hall,,,11,16,\nb,left,,,10,11,,\n",
			want:  []string{"{name: left, parent: hall, limitA: 32, worstLoadA: 10}"}},
		"each charger with its circuit": {args: "--from FILE --limit-a 63",
			sheet: "Car park\n\nCharger;Circuit;Fuse (A);Power (W);Wiring\nBay 1;Süd;32 A;11000;L2-L3-L1\nNo;SÜD;32;3680;l2\n7;Nord;16;11000;\nTotal;;;25680;\n",
			want:  []string{"{name: sud, parent: site, limitA: 32}", "wiring: [L2, L3, L1]", `name: "no"`, "maxKW: 3.68\n      phases: 1", `name: "7"`}},
		"a row for each thing": {args: "--from FILE",
			sheet: "name,parent,limitKW,max A,other load kW\nmain,,100,,20\nleft,main,22,,\na,left,,16,\nb,main,,32,\n",
			want:  []string{"{name: main, limitKW: 100, worstLoadKW: 20}", "{name: left, parent: main, limitKW: 22}", "circuit: left\n      maxKW: 11.04"}},
	} {
		out, errs, _ := typed(t, c.sheet, c.answers, strings.Fields("init "+c.args)...)
		for _, want := range c.want {
			if !strings.Contains(out, want) {
				t.Errorf("%s: no %q in\n%s%s", name, want, out, errs)
			}
		}
		if _, errs, code := typed(t, out, "", "validate", "-f", "FILE"); code != 0 {
			t.Errorf("%s: %s", name, errs)
		}
	}
}

func TestInitInventsNoLimitAndOverwritesNothing(t *testing.T) {
	const titles = "charger,circuit,limit A,kW\n"
	for _, c := range []struct{ sheet, args, want string }{
		{"", "", "give --limit-a"},
		{"mine", "--limit-a 32 -f FILE", "is left as it is"},
		{"", "--limit-a 32 --time-zone Mars", "nothing was written"},
		{"", "--limit-a 32 --cards 1", "--cards needs --ocpp"},
		{"", "--limit-a 32 --meter meter.invalid", "--meter needs --meter-preset"},
		{"", "--limit-a 32 --wiring turned", "give rotated or same"},
		{"", "--limit-a 32 --ocpp --port 80", "spec.charging.ocpp.port"},
		{"", "--limit-kw 32 --other-load-a 8", "needs --limit-a"},
		{titles + "a,left,32,11\nb,right,32,11\n", "--from FILE", `nothing feeds the circuits "left", "right"`},
		{titles + "a,left,32,11\nb,right,,11\n", "--from FILE", `line 3: charger "b" is on circuit "right", which is given no limit`},
		{titles + "a,left,32,11\nb,left,16,11\n", "--from FILE", `line 3: circuit "left" has another limit`},
		{titles + "a,left,32,11\nA,left,32,11\n", "--from FILE", "listed already"},
		{titles + "a,left,32,\n", "--from FILE", `line 2: "a" has no power`},
		{titles + "a,left,thirty,11\n", "--from FILE", `line 2: the limit in A is "thirty"`},
		{titles + "a,left,32,3,7\n", "--from FILE", "line 2 has 5 cells"},
		{"charger,circuit,limit,kW\na,left,32,11\n", "--from FILE", "A or kW"},
		{"charger,circuit,limit A,kW,max A\na,left,32,7.4,32\n", "--from FILE", `line 2: charger "a" has 7.4 kW, but 32 A on 3 phases`},
		{"charger,circuit,other load A,kW\na,left,8,11\n", "--from FILE --limit-a 63", `line 2: circuit "left" is given no limit`},
		{"charger,circuit,limit kW,other load A,max kW\na,left,22,8,11\n", "--from FILE", "in the same unit"},
		{titles + "a,left,32,11\nb,,,11\n", "--from FILE --limit-a 63", `line 3: charger "b" needs the name of its circuit`},
		{"x,y\n1,2\n", "--from FILE", "no row has titles"},
	} {
		if out, errs, code := typed(t, c.sheet, "", strings.Fields("init "+c.args)...); code != exitFailed || out != "" || !strings.Contains(errs, c.want) {
			t.Errorf("%q %s: exit %d, %s", c.sheet, c.args, code, errs)
		}
	}
}
