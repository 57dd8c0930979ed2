package signals

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// Loader finds the files that signals name. It fetches nothing: that is left to the agents.
type Loader struct {
	// Dir is the manifest's folder, where relative paths start.
	Dir string
	// ConfigMap returns one key of a ConfigMap. Where it is set, the loader reads no local file:
	// a manifest in a cluster must not reach into the operator's file system.
	ConfigMap func(name, key string) ([]byte, error)
	// Note, if set, hears what the reader inferred of a file, and which rows it left out.
	Note func(path, text string)
}

// Load returns the data of the validated signal at path, such as spec.signals[0].
func (l Loader) Load(path *field.Path, sig v1alpha1.Signal, q Quantity) (Data, *field.Error) {
	if q != PricePerKWh && (sig.Tariff != nil || sig.Fees != nil) {
		return Data{}, field.Invalid(path, sig.Name, "a signal with a tariff or fees can only be the price of a charging game")
	}
	if q == PowerKW && sig.HTTP != nil && sig.HTTP.Service != "" {
		return Data{}, field.Invalid(path, sig.Name, "a service gives prices, but a load is needed")
	}
	data := Data{Samples: sig.Samples, Feed: feedOf(&sig, q)}
	if sig.File != nil {
		var err error
		data.Series, err = l.read(sig.File, data.Source)
		if err != nil {
			return Data{}, explain(path.Child("file"), &sig, err)
		}
		if data.Source.File == "" { // A ConfigMap reaches the agents in their configs.
			data.Source = nil
		}
	}
	return data, nil
}

// content returns a file, and its absolute path if it is a local one.
func (l Loader) content(path, configMap string) (content, local string, err error) {
	switch {
	case l.ConfigMap != nil && configMap == "":
		return "", "", errors.New("in a cluster a file comes from a ConfigMap: set configMap")
	case l.ConfigMap != nil:
		raw, err := l.ConfigMap(configMap, path)
		return string(raw), "", err
	case !filepath.IsAbs(path):
		path = filepath.Join(l.Dir, path)
	}
	content, err = table.ReadFile(path)
	if err == nil {
		local, err = filepath.Abs(path)
	}
	return content, local, err
}

func (l Loader) note(path string, notes []string) {
	for i := 0; l.Note != nil && i < len(notes); i++ {
		l.Note(path, notes[i])
	}
}

// read returns a file's series, and notes in source where agents would find a local one.
func (l Loader) read(f *v1alpha1.FileSource, source *config.Source) (series.Series, error) {
	content, local, err := l.content(f.Path, f.ConfigMap)
	if err != nil {
		return series.Series{}, err
	}
	source.File = local
	t, err := table.Parse(content, source.Layout.Table)
	if err != nil {
		return series.Series{}, err
	}
	if records, sure := sessionfile.Detect(t); records && sure {
		l.note(f.Path, []string{"the file looks like charging records, but a signal reads it as a series"})
	}
	file, err := seriesfile.FromTable(t, source.Layout)
	if err != nil {
		return series.Series{}, err
	}
	l.note(f.Path, file.Notes)
	return file.As(source.Quantity)
}

// Records returns the charging records of the history at path, by arrival. There is at least one.
func (l Loader) Records(path *field.Path, h *v1alpha1.History, siteZone *time.Location) ([]sessionfile.Record, *field.Error) {
	var log sessionfile.Log
	content, _, err := l.content(h.Path, h.ConfigMap)
	if err == nil {
		log, err = sessionfile.Read(content, sessionfile.Options{Zone: siteZone})
	}
	if ask, ok := errors.AsType[*table.OptionError](err); ok {
		err = fmt.Errorf("%s; `gamenet data FILE --kind sessions -o csv` takes options, and writes a file that needs none", ask.Cause)
	}
	if err != nil {
		return nil, field.Invalid(path.Child("path"), h.Path, err.Error())
	}
	l.note(h.Path, append(log.SkipReport(), log.Notes...))
	return log.Records, nil
}

// explain points an error at the field that would settle it.
func explain(path *field.Path, sig *v1alpha1.Signal, err error) *field.Error {
	if ask, ok := errors.AsType[*table.OptionError](err); ok {
		detail := fmt.Sprintf("signal %q, %s: %s", sig.Name, sig.File.Path, ask.Cause)
		if ask.Or != "" {
			detail += fmt.Sprintf(". Set %s or %s", ask.Option, ask.Or)
		}
		return field.Invalid(path.Child(string(ask.Option)), field.OmitValueType{}, detail)
	}
	return field.Invalid(path.Child("path"), sig.File.Path, fmt.Sprintf("signal %q: %v", sig.Name, err))
}
