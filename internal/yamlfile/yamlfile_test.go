package yamlfile

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"groundlink/internal/text"
)

type sample struct {
	Name    string             `yaml:"name"`
	Mode    string             `yaml:"mode" oneof:"fm,fm-data"`
	Count   int                `yaml:"count" range:"-5,1e6"`
	Small   uint8              `yaml:"small"`
	Level   *float64           `yaml:"level" range:"-1,1"`
	On      bool               `yaml:"on"`
	Wait    time.Duration      `yaml:"long_wait" range:"0s,30d"`
	Start   time.Time          `yaml:"start"`
	Sync    text.Hex           `yaml:"sync"`
	List    []int              `yaml:"list" range:"0,9"`
	Any     []any              `yaml:"any"`
	Table   map[int]string     `yaml:"table"`
	Inner   *inner             `yaml:"inner"`
	Members map[string][]inner `yaml:"members"`
}

type inner struct {
	Port string `yaml:"port" required:"true"`
	Baud int    `yaml:"baud"`
}

func read(content string) (got sample, err error) {
	node, err := Parse("f.yaml", []byte(content))
	if err == nil {
		err = node.Decode(&got)
	}
	return got, err
}

func TestReadsWhatPeopleType(t *testing.T) {
	for content, want := range map[string]sample{
		"":                                   {},
		"---\nname: a\n---\n":                {Name: "a"},
		"name:\ncount: ~":                    {},
		"name: 007":                          {Name: "007"},
		"# 20 \xb0C\nname: a # K\xf6ln":      {Name: "a"},
		"name: no":                           {Name: "no"},
		"NAME: ' a '\nLong-Wait: 5 min":      {Name: "a", Wait: 5 * time.Minute},
		"long_wait: 5 mins":                  {Wait: 5 * time.Minute},
		"long_wait: 1.5d":                    {Wait: 36 * time.Hour},
		"long_wait: 250 MS":                  {Wait: 250 * time.Millisecond},
		"mode: FM_Data":                      {Mode: "fm-data"},
		"count: 010":                         {Count: 10},
		"count: 0x10":                        {Count: 16},
		"count: '1_000'":                     {Count: 1000},
		"count: 1e3":                         {Count: 1000},
		"level: -.5":                         {Level: new(-0.5)},
		"level: \u22120.5":                   {Level: new(-0.5)},
		"table: {1: a1,2: b}":                {Table: map[int]string{1: "a1", 2: "b"}},
		"on: Yes":                            {On: true},
		"start: 2026-01-01 12:00:00z":        {Start: time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)},
		"sync: 0010":                         {Sync: text.Hex{0, 0x10}},
		"list: 3":                            {List: []int{3}},
		"any: [1, 1.0, true, a, '1']":        {Any: []any{int64(1), 1.0, true, "a", "1"}},
		"table: {0x2: b}":                    {Table: map[int]string{2: "b"}},
		"inner: {<<: {port: a}, baud: 2}":    {Inner: &inner{"a", 2}},
		"inner: {<<: {port: a}, PORT: b}":    {Inner: &inner{Port: "b"}},
		"count: &n 4\nlist: [*n]":            {Count: 4, List: []int{4}},
		"\ufeffname:\u00a0é\r\ncount: 1\r":   {Name: "é", Count: 1},
		"members: {a: [{port: p, baud: 1}]}": {Members: map[string][]inner{"a": {{"p", 1}}}},
	} {
		if got, err := read(content); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", content, got, err)
		}
	}
}

func TestATimeKeepsItsZone(t *testing.T) {
	for _, typed := range []string{"2026-01-01T13:00:00.5+01:00", "2026-01-01T13:00:00.5+0100"} {
		if got, err := read("start: " + typed); !got.Start.Equal(time.Date(2026, 1, 1, 12, 0, 0, 5e8, time.UTC)) {
			t.Errorf("%s gave %v, %v", typed, got.Start, err)
		}
	}
}

func TestReadsUTF16(t *testing.T) {
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			content, _ := unicode.UTF16(order, mark).NewEncoder().String("name: Köln\r\n")
			if got, err := read(content); got.Name != "Köln" {
				t.Errorf("%q gave %q, %v", content, got.Name, err)
			}
		}
	}
}

func TestErrorsNameTheLineAndTheFix(t *testing.T) {
	bomb := "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for _, name := range "bcdefgh" {
		bomb += string(name) + ": &" + string(name) + " [" + strings.Repeat("*"+string(name-1)+", ", 9) + "]\n"
	}
	for content, want := range map[string]string{
		"name: a\ncuont: 1":                `f.yaml:2: unknown key "cuont": did you mean "count"?`,
		"inner:\n  port: a\n  bod: 1":      `f.yaml:3: inner: unknown key "bod": did you mean "baud"?`,
		"\ninner: {baud: 1}":               `f.yaml:2: inner: key "port" is missing`,
		"name: a\nName: b":                 `f.yaml:2: key "Name" is given twice`,
		"name: a\n---\ncount: 1":           "f.yaml:3: a second document",
		"count: -6":                        "count: -6 is out of range: give -5 to 1e6",
		"count: 1.5":                       "not a whole number",
		"count: 1,5":                       "ambiguous",
		"\n{level: -0,5, count: 1}":        `f.yaml:2: "-0,5" is cut in two by its comma`,
		"inner: {baud: 9,6 k}":             `"9,6 k" is cut in two`,
		"inner: {port:a}":                  "put a space after the colon",
		"count: 1A CF FC 1D":               "if it is hex, write 0x1acffc1d",
		"small: F0":                        "write 0xf0",
		"small: 256":                       "at most 8 bits",
		"small: -1":                        "not negative",
		"level: .nan":                      "not a number",
		"level: nan":                       "not a number",
		"list:\n- 1\n- 10":                 "f.yaml:3: list: 10 is out of range",
		"mode: am":                         "use one of fm, fm-data",
		"on: maybe":                        "neither true nor false",
		"long_wait: 5":                     "give a number and a unit",
		"long_wait: 31d":                   "give 0s to 30d",
		"start: 2026-01-01T12:00:00":       "with a zone",
		"sync: abc":                        "not hex",
		"name: [a]":                        "expected a single value",
		"- a":                              "expected keys with values",
		"inner:\n\tport: a":                "indent with spaces",
		"name: caf\xe9":                    "f.yaml:1: this text is neither UTF-8 nor UTF-16",
		"\x89PNG\x00\x01":                  "line 1 is neither UTF-8 nor UTF-16",
		"```yaml\nname: a\n```":            "remove the lines with ```",
		"\"\\e[2J\": 1":                    `"\x1b[2J"`,
		"a: &a [*a]":                       "f.yaml: ",
		bomb:                               "once aliases are expanded",
		strings.Repeat("#", MaxSize) + "#": "larger than 4 MiB",
	} {
		if _, err := read(content); err == nil || !strings.Contains(err.Error(), want) || strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Errorf("%.60q gave %v, want %q", content, err, want)
		}
	}
}

func TestChooseAndTake(t *testing.T) {
	node, _ := Parse("f.yaml", []byte("{Driver: RTL-TCP, name: a, namr: b}"))
	choice, others, err := node.Choose("driver", "driver", []string{"kiss", "rtl_tcp"})
	if choice != "rtl_tcp" || err != nil {
		t.Fatalf("got %q, %v", choice, err)
	}
	var taken sample
	if others, err = others.Take(&taken); taken.Name != "a" || err != nil {
		t.Fatalf("got %+v, %v", taken, err)
	}
	if err := others.Decode(new(inner)); err == nil || !strings.Contains(err.Error(), `did you mean "name"`) {
		t.Errorf("a misspelling of a key that was taken gave %v", err)
	}
}

func TestWithLeavesTheOriginalAlone(t *testing.T) {
	type stage struct {
		Type string `yaml:"type"`
		Size int    `yaml:"size"`
	}
	original, _ := Parse("f.yaml", []byte("a: &shared [{type: one, size: 1}, {type: two}]\nb: *shared"))
	changed, err := original.With("a.TWO.size", "7")
	if err != nil {
		t.Fatal(err)
	}
	for want, node := range map[int]Node{0: original, 7: changed} {
		var got map[string][]stage
		if err := node.Decode(&got); err != nil || got["a"][1] != (stage{"two", want}) || got["b"][1].Size != 0 {
			t.Errorf("got %v, %v", got, err)
		}
	}
	for path, value := range map[string]string{"a.three.size": "1", "a.one.size": "", "b": "[unclosed"} {
		if _, err := original.With(path, value); err == nil {
			t.Errorf("%s=%s was taken", path, value)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("name: a\ninner: &i {port: p}\nmembers: {a: [*i, {<<: [*i]}]}\nany: [1, ~]\nlong_wait: 1d"), "inner.port")
	f.Add([]byte("\xff\xfel\x00i\x00s\x00t\x00:\x00 \x001\x00"), "list.1")
	f.Add([]byte("? [a]\n: b\n<<: 3\n--- x"), "..")
	f.Fuzz(func(t *testing.T, content []byte, path string) {
		node, err := Parse("f.yaml", content)
		if err == nil {
			if changed, err := node.With(path, "1"); err == nil {
				_ = changed.Decode(new(sample)) // it need only not panic
			}
			err = node.Decode(new(sample))
		}
		if err != nil && (!strings.HasPrefix(err.Error(), "f.yaml:") || strings.ContainsAny(err.Error(), "\n\r\x1b")) {
			t.Errorf("got %q, want one line that names the file", err)
		}
	})
}
