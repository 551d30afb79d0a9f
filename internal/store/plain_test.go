package store

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/text"
)

type plainEnds struct {
	From string `json:"from"`
	To   string `json:"to,omitempty"`
}

type plainHop struct {
	plainEnds
	Start int64      `json:"start_ns"`
	Queue *uint8     `json:"queue,omitempty"`
	Share float64    `json:"share"`
	Open  bool       `json:"open"`
	Pairs [][2]int32 `json:"pairs"`
}

type plainDocument struct {
	Format    string     `json:"format"`
	Hops      []plainHop `json:"hops"`
	Listeners []int      `json:"listeners,omitempty"`
	ID        Name       `json:"id,omitempty"`
}

const plainSample = `{"format": "tsnforge.test/1", "hops": [
	{"from": "a\u003cb", "to": "ü", "start_ns": -120, "queue": 255, "share": 2.5e-3,
		"open": true, "pairs": [[1,0],[30,4]]},
	{"from": "", "start_ns": 0, "share": 1, "open": false, "pairs": null},
	{"pairs": [], "open": false, "share": 0.5, "start_ns": 7, "from": "c"}
]}`

func decodeInGeneralWay(content string) (plainDocument, []UnknownField, error) {
	var document plainDocument
	unknown, err := Format{Kind: "test", Version: 1}.decodeAnyFile(text.File{Text: content}, &document)
	return document, unknown, err
}

// Whatever the plain reader takes, the general way must read alike, with no error and no unknown field.
func TestPlainReaderAgreesWithTheLibrary(t *testing.T) {
	pieces := []string{
		"", ",", ":", "[", "]", "{", "}", `"`, `\`, " ", "\x00", "\x01", "\xff", "0", "9", "-", "+", ".", "e", "_", "x",
		"null", "true", "Inf", "99999999999", `"to":"d",`, `"open":true,`, `"id":3,`, `"FROM":"e",`, "[1,2]",
	}
	rng := rand.New(rand.NewPCG(1, 2))
	afterFormat := strings.Index(plainSample, ",")
	taken := 0
	for range 30_000 {
		at := afterFormat + rng.IntN(len(plainSample)-afterFormat+1)
		end := min(at+rng.IntN(4), len(plainSample))
		content := plainSample[:at] + pieces[rng.IntN(len(pieces))] + plainSample[end:]

		var got plainDocument
		if !decodePlain(content, &got) {
			if !reflect.ValueOf(got).IsZero() {
				t.Fatalf("giving up has left %+v", got)
			}
			continue
		}
		taken++
		want, unknown, err := decodeInGeneralWay(content)
		if err != nil || len(unknown) > 0 || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v, %v, %v from\n%s", got, want, unknown, err, content)
		}
	}
	if taken < 500 {
		t.Errorf("only %d of the changed files were plain", taken)
	}
}

func TestPlainReaderKeepsTheLimits(t *testing.T) {
	for items, want := range map[int]bool{inputlimit.Listeners: true, inputlimit.Listeners + 1: false} {
		content := `{"format": "", "hops": [], "listeners": [` + strings.Repeat("0,", items-1) + "0]}"
		if got := decodePlain(content, &plainDocument{}); got != want {
			t.Errorf("%d listeners: read is %v", items, got)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	document := plainDocument{Format: "tsnforge.test/1"}
	for i := range 10_000 {
		ends := plainEnds{From: "SW1", To: "SW2"}
		document.Hops = append(document.Hops, plainHop{plainEnds: ends, Start: int64(i), Pairs: make([][2]int32, 10)})
	}
	encoded, _ := json.Marshal(document)
	content := string(encoded)

	b.Run("plain", func(b *testing.B) {
		for b.Loop() {
			if !decodePlain(content, &plainDocument{}) {
				b.Fatal("the file is not plain")
			}
		}
	})
	b.Run("general", func(b *testing.B) {
		for b.Loop() {
			if _, _, err := decodeInGeneralWay(content); err != nil {
				b.Fatal(err)
			}
		}
	})
}
