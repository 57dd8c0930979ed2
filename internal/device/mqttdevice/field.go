package mqttdevice

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"gamenet.dev/gamenet/internal/config"
)

// MaxPayloadBytes bounds the messages that are read.
const MaxPayloadBytes = 256 << 10

// text returns a field of a payload. A path is keys and indices between dots, and nothing more.
func text(f config.TopicField, payload []byte) (string, error) {
	switch {
	case len(payload) > MaxPayloadBytes:
		return "", fmt.Errorf("a message on %s is longer than %d bytes", f.Topic, MaxPayloadBytes)
	case f.Path == "":
		return strings.Trim(string(payload), "\" \t\r\n"), nil
	case !json.Valid(payload):
		return "", fmt.Errorf("a message on %s is not JSON", f.Topic)
	}
	keys := strings.Split(f.Path, ".")
	for i, key := range keys {
		keys[i] = gjson.Escape(key)
	}
	value := gjson.GetBytes(payload, strings.Join(keys, "."))
	if value.Type == gjson.Null {
		return "", fmt.Errorf("a message on %s has no %s", f.Topic, f.Path)
	}
	return value.String(), nil
}

func number(f config.TopicField, payload []byte) (float64, error) {
	s, err := text(f, payload)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(s, 64)
	value *= f.Scale
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%.40q on %s is not a number", s, f.Topic)
	}
	return value, nil
}

// lastUnix is in the year 5138. A later time is milliseconds, or a way to say never.
const lastUnix = 1e11

// timestamp reads RFC 3339 or Unix seconds.
func timestamp(f config.TopicField, payload []byte) (time.Time, error) {
	s, err := text(f, payload)
	if err != nil {
		return time.Time{}, err
	}
	if seconds, err := strconv.ParseFloat(s, 64); err == nil && seconds >= 0 && seconds < lastUnix {
		return time.UnixMilli(int64(seconds * 1000)), nil
	}
	t, err := time.Parse(time.RFC3339, s)
	if err != nil || t.Year() < 1900 || t.Unix() >= lastUnix {
		return time.Time{}, fmt.Errorf("%.40q on %s is not a time in RFC 3339 or Unix seconds", s, f.Topic)
	}
	return t.UTC(), nil
}
