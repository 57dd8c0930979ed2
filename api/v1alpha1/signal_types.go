package v1alpha1

// Signal is named data from exactly one source.
//
// +kubebuilder:validation:ExactlyOneOf=samples;file;http;mqtt;tariff
type Signal struct {
	// Name is a DNS label by which values refer to the signal.
	// +kubebuilder:validation:MaxLength=63
	Name string `json:"name"`
	// Samples has a row for each scenario and, in a charging game, a column for each slot.
	// +optional
	Samples [][]float64 `json:"samples,omitempty"`
	// File reads a time series from a file. A live game follows its changes.
	// +optional
	File *FileSource `json:"file,omitempty"`
	// HTTP fetches a time series again and again, in a live game.
	// +optional
	HTTP *HTTPSource `json:"http,omitempty"`
	// MQTT takes a time series, or single readings, from a topic of the site's broker, in a live game.
	// +optional
	MQTT *MQTTSource `json:"mqtt,omitempty"`
	// Tariff is a price that follows the site's clock and calendar, in a charging game.
	// +optional
	Tariff *Tariff `json:"tariff,omitempty"`
	// Fees are put on top of a charging game's price.
	// +optional
	Fees *Fees `json:"fees,omitempty"`
}

// FileSource is a time series in a CSV, JSON or xlsx file.
type FileSource struct {
	// Path is absolute, or relative to the manifest's folder. With configMap it is a key of that ConfigMap.
	Path string `json:"path"`
	// ConfigMap names a ConfigMap in the GameNetwork's namespace that holds the file.
	// +optional
	ConfigMap string `json:"configMap,omitempty"`

	Layout   `json:",inline"`
	Sampling `json:",inline"`
}

// PriceService is a publisher of day-ahead prices.
// +kubebuilder:validation:Enum=Awattar;EnergyCharts;ENTSOE
type PriceService string

// The services whose requests and replies are built in.
const (
	ServiceAwattar      PriceService = "Awattar"
	ServiceEnergyCharts PriceService = "EnergyCharts"
	ServiceENTSOE       PriceService = "ENTSOE"
)

// HTTPSource is a time series on a web server. It needs a service, a url or both.
type HTTPSource struct {
	// Service is a built-in publisher of day-ahead prices.
	// +optional
	Service PriceService `json:"service,omitempty"`
	// Area is the service's bidding zone: DE or AT for Awattar, a name such as DE-LU for
	// EnergyCharts, and an EIC code such as 10Y1001A1001A82H for ENTSOE.
	// +optional
	Area string `json:"area,omitempty"`
	// URL returns CSV, JSON or xlsx. In it {from} and {to} become the times wanted, in RFC 3339, and
	// {fromDate} and {toDate} their dates in UTC. With a service, it replaces that service's address.
	// +optional
	URL string `json:"url,omitempty"`
	// Token is sent with each request. ENTSOE needs one.
	// +optional
	Token *SecretRef `json:"token,omitempty"`
	// TokenHeader is the header that carries the token. The default is Authorization, with Bearer in front.
	// +optional
	TokenHeader string `json:"tokenHeader,omitempty"`
	// EveryMinutes is the time between fetches. The default is 60, and a service takes no less than 15.
	// +kubebuilder:validation:Minimum=1
	// +optional
	EveryMinutes *int32 `json:"everyMinutes,omitempty"`

	Layout   `json:",inline"`
	Sampling `json:",inline"`
}

// MQTTSource is a topic whose messages are each a file's content, or one number that holds from its arrival.
type MQTTSource struct {
	// Topic has no wildcards.
	Topic string `json:"topic"`

	Layout   `json:",inline"`
	Sampling `json:",inline"`
}

// Layout says what the data do not, and overrides what the reader would work out. `gamenet data` prints what is needed.
type Layout struct {
	// Column holds the values. It is a title, words that only one title has, or a number from 1.
	// +optional
	Column string `json:"column,omitempty"`
	// Where picks one of several interleaved series, by column and value.
	// +optional
	Where map[string]string `json:"where,omitempty"`
	// Sum names what adds up to the series: columns, or the rows of registers as COLUMN=VALUE.
	// Words that several titles or values share name them all.
	// +optional
	Sum []string `json:"sum,omitempty"`
	// Unit is the unit of the values, such as EUR/MWh, ct/kWh, kW or kWh.
	// +optional
	Unit string `json:"unit,omitempty"`
	// Energy says whether values in Wh, kWh or MWh are each interval's, or a meter's readings.
	// +kubebuilder:validation:Enum=PerInterval;Counter
	// +optional
	Energy string `json:"energy,omitempty"`
	// TimeColumn holds the times.
	// +optional
	TimeColumn string `json:"timeColumn,omitempty"`
	// TimeZone is the zone of times without an offset: an IANA name, or an offset such as UTC+10.
	// +optional
	TimeZone string `json:"timeZone,omitempty"`
	// DateOrder is the order of day, month and year in a date such as 03/04/2024.
	// +kubebuilder:validation:Enum=DMY;MDY;YMD
	// +optional
	DateOrder string `json:"dateOrder,omitempty"`
	// Stamps says which end of its interval a time marks.
	// +kubebuilder:validation:Enum=Start;End
	// +optional
	Stamps string `json:"stamps,omitempty"`
	// StepMinutes is how long a value holds.
	// +kubebuilder:validation:Minimum=1
	// +optional
	StepMinutes *int32 `json:"stepMinutes,omitempty"`
	// SkipInvalid leaves out rows whose time is unreadable, does not exist or is taken.
	// +optional
	SkipInvalid bool `json:"skipInvalid,omitempty"`
	// Decimal is the decimal mark: "." or ",".
	// +optional
	Decimal string `json:"decimal,omitempty"`
	// Separator stands between the cells of a CSV file: one character, "tab" or "space".
	// +optional
	Separator string `json:"separator,omitempty"`
	// Encoding is that of a text file, such as windows-1250.
	// +optional
	Encoding string `json:"encoding,omitempty"`
	// HeaderLine is the line of the titles, or 0 where there are none.
	// +kubebuilder:validation:Minimum=0
	// +optional
	HeaderLine *int32 `json:"headerLine,omitempty"`
	// Sheet names the sheet of a workbook.
	// +optional
	Sheet string `json:"sheet,omitempty"`
	// JSONPath leads to the records of a JSON document, as in data.prices.
	// +optional
	JSONPath string `json:"jsonPath,omitempty"`
}

// Sampling says how a time series gives draws, and who keeps it fresh in a live game.
type Sampling struct {
	// HistoryDays is how many earlier days give a scenario each, in a charging game.
	// +kubebuilder:validation:Minimum=1
	// +optional
	HistoryDays *int32 `json:"historyDays,omitempty"`
	// PublishedAhead makes slots that the data already cover take their value. A service's always do.
	// +optional
	PublishedAhead bool `json:"publishedAhead,omitempty"`
	// WindowHours makes a cournot or quadratic game live. Draws come from the last so many hours of
	// the data, and the game is solved again whenever those change.
	// +kubebuilder:validation:Minimum=1
	// +optional
	WindowHours *int32 `json:"windowHours,omitempty"`
	// ReadBy names the agent that reads the source for the whole site, and its standby. The default is the first two agents.
	// +kubebuilder:validation:MaxItems=2
	// +optional
	ReadBy []string `json:"readBy,omitempty"`
	// StaleAfterMinutes is how far in the past the data may end before the condition SignalStale is
	// raised. The default is the window where there is one, two days for a history that is not published
	// ahead, and otherwise 0.
	// +kubebuilder:validation:Minimum=0
	// +optional
	StaleAfterMinutes *int32 `json:"staleAfterMinutes,omitempty"`
}

// Tariff is a time-of-use price.
type Tariff struct {
	// PerKWh is the price outside all periods.
	PerKWh *float64 `json:"perKWh"`
	// Periods have other prices. The first that holds applies.
	// +kubebuilder:validation:MaxItems=100
	// +optional
	Periods []TariffPeriod `json:"periods,omitempty"`
}

// Fees turn a price p into (p + markupPercent % of |p| + perKWh) × (1 + taxPercent %).
type Fees struct {
	// PerKWh is the fee outside all periods, in the currency's main unit.
	// +optional
	PerKWh float64 `json:"perKWh,omitempty"`
	// Periods have other fees, as time-variable grid charges do. The first that holds applies.
	// +kubebuilder:validation:MaxItems=100
	// +optional
	Periods []TariffPeriod `json:"periods,omitempty"`
	// MarkupPercent is a supplier's share of the price, which it also takes when that is negative.
	// +kubebuilder:validation:Minimum=0
	// +optional
	MarkupPercent float64 `json:"markupPercent,omitempty"`
	// TaxPercent is charged on the price and the fees together.
	// +kubebuilder:validation:Minimum=0
	// +optional
	TaxPercent float64 `json:"taxPercent,omitempty"`
}

// Weekday is a day of the week.
// +kubebuilder:validation:Enum=Mon;Tue;Wed;Thu;Fri;Sat;Sun
type Weekday string

// Weekdays returns the days from Sunday, as package time numbers them.
func Weekdays() []Weekday { return []Weekday{"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"} }

// TariffPeriod is a part of the week or year, on the site's clock.
type TariffPeriod struct {
	// From is a time of day such as 06:00. The default is 00:00.
	// +optional
	From string `json:"from,omitempty"`
	// To is the time of day at which the period ends. Before from, it spans midnight. The default is 24:00.
	// +optional
	To string `json:"to,omitempty"`
	// Days limits the period to the hours that fall on these days. The default is all.
	// +kubebuilder:validation:MaxItems=7
	// +optional
	Days []Weekday `json:"days,omitempty"`
	// Months limits it to these months, from 1 to 12. The default is all.
	// +kubebuilder:validation:MaxItems=12
	// +optional
	Months []int32 `json:"months,omitempty"`
	// PerKWh is the price or fee in the period.
	PerKWh *float64 `json:"perKWh"`
}

// Series returns the name of the signal's source, its layout and its sampling, or "" where it is no time series.
func (s *Signal) Series() (source string, layout *Layout, sampling *Sampling) {
	switch {
	case s.File != nil:
		return "file", &s.File.Layout, &s.File.Sampling
	case s.HTTP != nil:
		return "http", &s.HTTP.Layout, &s.HTTP.Sampling
	case s.MQTT != nil:
		return "mqtt", &s.MQTT.Layout, &s.MQTT.Sampling
	}
	return "", &Layout{}, &Sampling{}
}
