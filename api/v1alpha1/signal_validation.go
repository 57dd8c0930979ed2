package v1alpha1

import "k8s.io/apimachinery/pkg/util/validation/field"

func (c *checker) signal(path *field.Path, s *Signal) {
	switch {
	case s.File != nil && s.Samples != nil:
		c.add(field.Forbidden(path.Child("file"), named("signal", s.Name)+" has samples too, and takes one source"))
	case s.File != nil:
		c.file(path.Child("file"), s.File)
	case s.Samples != nil:
		c.samples(path.Child("samples"), s.Samples)
	default:
		c.add(field.Required(path, named("signal", s.Name)+" needs a source: samples or file"))
	}
}

func (c *checker) file(path *field.Path, f *FileSource) {
	if f.Path == "" {
		c.add(field.Required(path.Child("path"), ""))
	}
	c.timeZone(path.Child("timeZone"), f.TimeZone)
	c.between(path.Child("historyDays"), f.HistoryDays, 1, MaxScenarios)
}

func (c *checker) samples(path *field.Path, rows [][]float64) {
	if !c.count(path, len(rows), 1, MaxScenarios) || !c.count(path.Index(0), len(rows[0]), 1, MaxScenarios) {
		return
	}
	width, each := len(rows[0]), "column of the first row"
	if site := c.spec.Charging; site != nil && site.Start != nil && site.Slots != nil {
		width, each = int(*site.Slots), "slot"
	}
	for i, row := range rows {
		if !c.vector(path.Index(i), row, width, each) {
			return
		}
	}
}
