package v1alpha1

// Signal is named data from exactly one source.
type Signal struct {
	// Name is a DNS label by which values refer to the signal.
	// +kubebuilder:validation:MaxLength=63
	Name string `json:"name"`
	// Samples has a row for each scenario and, in a charging game, a column for each slot.
	// +optional
	Samples [][]float64 `json:"samples,omitempty"`
	// File reads a time series from a file.
	// +optional
	File *FileSource `json:"file,omitempty"`
}

// FileSource is a time series in a file.
type FileSource struct {
	// Path is absolute, or relative to the manifest's folder. With configMap it is a key of that ConfigMap.
	Path string `json:"path"`
	// ConfigMap names a ConfigMap in the GameNetwork's namespace that holds the file.
	// +optional
	ConfigMap string `json:"configMap,omitempty"`
	// Column is the title of the column to read.
	// +optional
	Column string `json:"column,omitempty"`
	// Unit is the unit of the values, such as EUR/MWh or kW.
	// +optional
	Unit string `json:"unit,omitempty"`
	// TimeZone is the IANA zone of times that are written without an offset.
	// +optional
	TimeZone string `json:"timeZone,omitempty"`
	// HistoryDays is how many earlier days give a scenario each, in a charging game.
	// +kubebuilder:validation:Minimum=1
	// +optional
	HistoryDays *int32 `json:"historyDays,omitempty"`
	// PublishedAhead makes slots that the file already covers take its value.
	// +optional
	PublishedAhead bool `json:"publishedAhead,omitempty"`
}
