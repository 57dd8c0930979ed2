package pages

import (
	"fmt"
	"strings"

	"github.com/skip2/go-qrcode"
)

// codesOnAPage is ten sheets of six.
const codesOnAPage = 60

// code is a QR code, as a path in a square of Size.
type code struct {
	Name, URL, Path string
	Size            int
}

func newCode(name, url string) (code, error) {
	qr, err := qrcode.New(url, qrcode.Medium)
	if err != nil {
		return code{}, err
	}
	rows := qr.Bitmap()
	var path strings.Builder
	for y, row := range rows {
		for x := 0; x < len(row); x++ {
			from := x
			for x < len(row) && row[x] {
				x++
			}
			if x > from {
				fmt.Fprintf(&path, "M%d %dH%dv1H%[1]dz", from, y, x)
			}
		}
	}
	return code{name, url, path.String(), len(rows)}, nil
}

// codes returns what is printed on each bay, by its name.
func (p *pages) codes(v *visit) (map[string]string, error) {
	bays, err := p.Store.Bays(v.r.Context(), v.Site.Name())
	codes := map[string]string{}
	for _, bay := range bays {
		codes[bay.Name] = bay.Code
	}
	return codes, err
}

type codesView struct {
	Codes []code
	Pages pager
	// Origin is where the codes lead. It is Guessed from the request unless the server was told.
	Origin  string
	Guessed bool
}

func (p *pages) codesPage(v *visit) error {
	codes, err := p.codes(v)
	if err != nil {
		return err
	}
	view := codesView{Origin: p.Front.Origin(v.r), Guessed: p.Front.URL == ""}
	var bays []string
	bays, view.Pages = paginate(v, v.Site.Bays(), codesOnAPage)
	for _, bay := range bays {
		c, err := newCode(bay, view.Origin+"/b/"+codes[bay])
		if err != nil {
			return err
		}
		view.Codes = append(view.Codes, c)
	}
	return show(p, v, "codes", view)
}
