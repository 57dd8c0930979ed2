package pages

import (
	"time"

	"golang.org/x/text/language"

	"gamenet.dev/gamenet/internal/server/auth"
)

const languageCookie = "language"

var languages = language.NewMatcher([]language.Tag{language.English, language.German})

// pickLanguage goes by the visitor's choice, which it remembers, or else by the browser's setting.
func (p *pages) pickLanguage(v *visit) {
	chosen := v.r.URL.Query().Get("lang")
	if chosen == "en" || chosen == "de" {
		p.Front.SetCookie(v.w, v.r, languageCookie, chosen, 365*24*time.Hour)
	} else {
		chosen = auth.Cookie(v.r, languageCookie)
	}
	_, index := language.MatchStrings(languages, chosen, v.r.Header.Get("Accept-Language"))
	v.German = index == 1
}

// german has each text of the drivers' pages, by its English.
var german = map[string]string{
	"today": "heute", "tomorrow": "morgen", "now": "jetzt",
	"Mon": "Mo", "Tue": "Di", "Wed": "Mi", "Thu": "Do", "Fri": "Fr", "Sat": "Sa", "Sun": "So",
	"January": "Januar", "February": "Februar", "March": "März", "April": "April", "May": "Mai", "June": "Juni",
	"July": "Juli", "August": "August", "September": "September", "October": "Oktober", "November": "November", "December": "Dezember",

	"Free": "Frei", "Charging": "Lädt", "Waiting": "Wartet", "Ready": "Fertig", "Out of service": "Außer Betrieb", "No contact": "Keine Verbindung",
	"There is no contact with the charger just now. It goes on with its last plan.": "Die Ladestation ist gerade nicht erreichbar. Sie folgt ihrem letzten Plan.",
	"This bay is out of service. Please use another.":                               "Dieser Ladeplatz ist außer Betrieb. Bitte nutzen Sie einen anderen.",
	"No car is plugged in.":                                                  "Es ist kein Auto angeschlossen.",
	"The plan for this car is being made.":                                   "Der Ladeplan für dieses Auto wird erstellt.",
	"The car takes no more. It is full, or has paused by itself.":            "Das Auto nimmt keinen Strom mehr an. Es ist voll oder pausiert von selbst.",
	"The car has all that was asked for.":                                    "Das Auto hat die gewünschte Menge geladen.",
	"Electricity is cheaper later, and there is time to wait for it.":        "Später ist der Strom günstiger, und die Zeit reicht dafür.",
	"The supply is fully used, and cars that leave sooner go first.":         "Der Anschluss ist ausgelastet. Wer früher abfährt, lädt zuerst.",
	"The cars take turns, and this one's turn is coming.":                    "Die Autos laden abwechselnd. Dieses kommt noch an die Reihe.",
	"A short pause spares the car from being switched on and off too often.": "Eine kurze Pause schont das Auto vor zu häufigem Ein- und Ausschalten.",
	"The supply is fully used, so the cars share what there is.":             "Der Anschluss ist ausgelastet, daher teilen sich die Autos die Leistung.",
	"The car takes less than it could have.":                                 "Das Auto nimmt weniger Leistung an, als es bekommen könnte.",
	"It charges as fast as the site allows, whatever the price.":             "Es lädt so schnell, wie der Anschluss erlaubt, unabhängig vom Preis.",
	"This is one of the best times to charge before the car leaves.":         "Jetzt ist eine der besten Zeiten, um vor der Abfahrt zu laden.",
	"It charges now, and does not wait for a lower price.":                   "Es lädt jetzt und wartet nicht auf einen niedrigeren Preis.",
	"It charges for a while now, and goes on later as the plan shows.":       "Es lädt jetzt eine Weile und später weiter, wie der Ladeplan zeigt.",
	"A fault on the site holds charging back.":                               "Eine Störung in der Anlage bremst das Laden.",

	"The site uses much power just now, so the cars take less for a while.":               "Die Anlage braucht gerade viel Strom, daher laden die Autos vorübergehend langsamer.",
	"It charges only with power that the site has to spare, and there is too little now.": "Es lädt nur mit überschüssigem Strom, und davon gibt es gerade zu wenig.",
	"It charges with power that the site has to spare.":                                   "Es lädt mit überschüssigem Strom.",

	"Charging at %s": "Lädt mit %s", "Starts at %s": "Beginnt um %s", "Starts tomorrow at %s": "Beginnt morgen um %s", "Starts %s": "Beginnt %s",
	"%s so far": "Bisher %s", "%s planned": "%s geplant", "Ready by": "Fertig bis", "Departure": "Abfahrt", "Cost": "Kosten", "estimated": "geschätzt", "in all": "insgesamt",
	"The car will be %s short when it leaves.": "Bei der Abfahrt werden %s fehlen.",
	"The plan": "Der Ladeplan", "Power in each hour, and the price": "Leistung im Zeitverlauf und Strompreis", "Price of a kWh": "Preis je kWh",
	"How much do you need?": "Wie viel brauchen Sie?", "Until full": "Bis voll", "When do you leave?": "Wann fahren Sie ab?", "as usual": "wie üblich",
	"Another time": "Andere Uhrzeit", "Set": "OK", "Remember this for next time": "Für das nächste Mal merken", "Or charge now": "Oder sofort laden",
	"Your usual departure is %s.": "Sie fahren üblicherweise um %s ab.", "Forget it": "Vergessen", "The usual departure is forgotten.": "Die übliche Abfahrt ist gelöscht.",
	"Usual departure": "Übliche Abfahrt", "Save": "Speichern", "It holds whenever you plug in with your card.": "Sie gilt immer, wenn Sie mit Ihrer Karte laden.",
	"Saved.": "Gespeichert.", "Ready by %s, in place of %s.": "Fertig bis %s statt %s.", "It costs %s less.": "Das kostet %s weniger.", "It costs %s more.": "Das kostet %s mehr.",
	"The plan stays as it was.":                                                "Der Ladeplan bleibt, wie er war.",
	"The operator has set this car's departure, and that comes first.":         "Der Betreiber hat die Abfahrt dieses Autos festgelegt. Das hat Vorrang.",
	"The charger has not answered yet. It will get your wish when it is back.": "Die Ladestation hat noch nicht geantwortet. Sie erhält Ihren Wunsch, sobald sie erreichbar ist.",
	"The charger has not taken your wish.":                                     "Die Ladestation hat Ihren Wunsch nicht angenommen.",
	"That was a lot of changes. Please wait a moment.":                         "Das waren viele Änderungen. Bitte warten Sie einen Moment.",
	"Choose a time within the next week.":                                      "Bitte wählen Sie eine Zeit innerhalb der nächsten Woche.",
	"Choose an energy of up to 1,000 kWh.":                                     "Bitte wählen Sie eine Menge bis 1.000 kWh.",

	"This bay is free": "Dieser Ladeplatz ist frei", "Plug in your car, and its plan appears here.": "Schließen Sie Ihr Auto an, dann erscheint hier sein Ladeplan.",
	"This bay is taken": "Dieser Ladeplatz ist belegt", "If the car is yours, ask the operator to release the bay.": "Wenn es Ihr Auto ist, bitten Sie den Betreiber, den Ladeplatz freizugeben.",
	"A car is plugged in": "Ein Auto ist angeschlossen", "This is my car": "Das ist mein Auto",
	"Thank you, and safe travels": "Danke und gute Fahrt", "Energy": "Energie", "Saved by waiting": "Durch Warten gespart",
	"Your car is not plugged in.": "Ihr Auto ist nicht angeschlossen.", "Statement": "Abrechnung", "Stays": "Ladevorgänge",
	"Print": "Drucken", "Bay": "Ladeplatz", "Card": "Karte", "From": "Von", "To": "Bis", "Meter before": "Zähler vorher", "Meter after": "Zähler nachher", "Total": "Summe",
	"Earlier": "Früher", "Later": "Später", "No stay has ended in this month.": "In diesem Monat wurde kein Ladevorgang beendet.",
	"A stay counts in the month in which it ended. Meter readings are in kWh.":   "Ein Ladevorgang zählt zu dem Monat, in dem er endete. Zählerstände in kWh.",
	"* The charger did not give its last reading, so the car may have had more.": "* Die Ladestation hat den letzten Zählerstand nicht gemeldet. Das Auto hat womöglich mehr geladen.",

	"This is a demo. The site, its people and its records are made up.":                "Dies ist eine Demo. Die Anlage, ihre Personen und ihre Daten sind erfunden.",
	"The server does not answer. This page is out of date.":                            "Der Server antwortet nicht. Diese Seite ist nicht aktuell.",
	"The chargers cannot be reached from here just now. They charge on by themselves.": "Die Ladestationen sind von hier gerade nicht erreichbar. Sie laden selbstständig weiter.",
	"There is no such page.": "Diese Seite gibt es nicht.", "Something has gone wrong on the server.": "Auf dem Server ist ein Fehler aufgetreten.",
	"That did not work": "Das hat nicht geklappt", "Go back to change it, or to try again.": "Gehen Sie zurück, um es zu ändern oder erneut zu versuchen.",
	"This page needs a cookie to know your phone again. Please allow it, and scan once more.": "Diese Seite braucht ein Cookie, um Ihr Telefon wiederzuerkennen. Bitte erlauben Sie es und scannen Sie erneut.",
	"Skip to the content": "Zum Inhalt springen",
}
