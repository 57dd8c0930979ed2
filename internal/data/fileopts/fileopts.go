// Package fileopts holds the options for reading a data file. They come from a manifest or from
// flags, travel in an agent's config, and are used by packages table and seriesfile. They are kept
// apart so that code which only carries them does not import the readers.
package fileopts

// Table overrides what package table would work out about a file.
type Table struct {
	Encoding  string `json:"encoding,omitempty"`
	Separator string `json:"separator,omitempty"`
	// Decimal is "." or ",".
	Decimal string `json:"decimal,omitempty"`
	Sheet   string `json:"sheet,omitempty"`
	// JSONPath leads to the records, in GJSON syntax, as in data.prices.
	JSONPath string `json:"jsonPath,omitempty"`
	// HeaderLine is the line of the titles, or 0 where there are none.
	HeaderLine *int `json:"headerLine,omitempty"`
}

// Series says what a file does not, and overrides what package seriesfile would work out.
type Series struct {
	Table

	// Column holds the values, and TimeColumn their times.
	Column     string `json:"column,omitempty"`
	TimeColumn string `json:"timeColumn,omitempty"`
	// Where picks one of several interleaved series, by column and value.
	Where map[string]string `json:"where,omitempty"`
	// Sum names columns, or registers as COLUMN=VALUE, that add up to the series.
	Sum  []string `json:"sum,omitempty"`
	Unit string   `json:"unit,omitempty"`
	// TimeZone is that of times without an offset.
	TimeZone  string    `json:"timeZone,omitempty"`
	DateOrder DateOrder `json:"dateOrder,omitempty"`
	Stamps    Stamps    `json:"stamps,omitempty"`
	// StepMinutes is how long a value holds.
	StepMinutes int    `json:"stepMinutes,omitempty"`
	Energy      Energy `json:"energy,omitempty"`
	// SkipInvalid leaves out rows whose time is unreadable, does not exist or is taken.
	SkipInvalid bool `json:"skipInvalid,omitempty"`
}

// DateOrder is the order of day, month and year in a date of three numbers.
type DateOrder string

// The date orders.
const (
	DMY DateOrder = "DMY"
	MDY DateOrder = "MDY"
	YMD DateOrder = "YMD"
)

// Stamps says which end of its interval a time marks.
type Stamps string

// The two ends.
const (
	Start Stamps = "Start"
	End   Stamps = "End"
)

// Energy says what values in Wh, kWh or MWh count.
type Energy string

// The kinds of energy values.
const (
	PerInterval Energy = "PerInterval"
	Counter     Energy = "Counter"
)

// Quantity is what a file's values are converted to.
type Quantity string

// The quantities.
const (
	AsWritten   Quantity = ""
	PricePerKWh Quantity = "pricePerKWh"
	PowerKW     Quantity = "powerKW"
)
