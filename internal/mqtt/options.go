package mqtt

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
)

const (
	defaultMaxPayloadBytes = 4 << 20
	defaultInboxSize       = 1024
)

// Options says where and as whom a Client connects.
type Options struct {
	// Brokers are addresses of one broker or one cluster, tried in turn:
	// mqtt:// or tcp:// for plain text, and mqtts://, ssl:// or tls:// for TLS.
	Brokers []string
	// ExtraBrokers each name a broker that knows nothing of the others. All are used at once.
	ExtraBrokers []string
	// GivesWay, if set, says whether another client with this id has the better right. While it does, a lost
	// connection is left for a minute, so that the other is seldom evicted. It must be safe for concurrent use.
	GivesWay func() bool
	// ClientID must be unique at the broker: two clients with one id evict each other.
	ClientID string
	// Username and Password give way to any in a broker's URL.
	Username, Password string
	// PasswordFile is read at each connect, and takes the place of Password.
	PasswordFile string
	TLS          TLS
	// Will is published by the broker if the connection ends without Close.
	Will *Message
	// Subscriptions are topic filters, subscribed at QoS 0 on every connect.
	Subscriptions []string
	// EchoTopic, if set, is a topic for this client alone. A connection counts
	// as ready only once a message sent there has come back, since brokers
	// drop what their access rules deny without saying so.
	EchoTopic string
	// MaxPayloadBytes bounds incoming payloads; larger ones are counted and
	// skipped unread. The default is 4 MiB.
	MaxPayloadBytes int
	// InboxSize is how many messages may wait in Inbox. The default is 1,024.
	InboxSize int
	// Logger hears of each change of connection state. Nil is silent.
	Logger *slog.Logger
}

// TLS names PEM files. They are read at each connect, so renewing them needs no restart.
type TLS struct {
	// CAFile holds the authorities to trust. Empty means the system's.
	CAFile string
	// CertFile and KeyFile hold the client's certificate, if it has one.
	CertFile, KeyFile string
}

// Config reads the files into a client configuration.
func (t TLS) Config() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CAFile != "" {
		pem, err := os.ReadFile(t.CAFile)
		if err != nil {
			return nil, fmt.Errorf("CA file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("CA file %s holds no PEM certificate", t.CAFile)
		}
	}
	if (t.CertFile == "") != (t.KeyFile == "") {
		return nil, errors.New("a client certificate needs both a certificate file and a key file")
	}
	if t.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("client certificate %s: %w", t.CertFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// address is a parsed broker URL. It prints without its credentials.
type address struct {
	hostPort string
	secure   bool
	user     *url.Userinfo
}

func (a address) String() string {
	if a.secure {
		return "mqtts://" + a.hostPort
	}
	return "mqtt://" + a.hostPort
}

// Redact returns a broker URL, well formed or not, without its credentials.
func Redact(raw string) string {
	at := strings.LastIndexByte(raw, '@')
	if at < 0 {
		return raw
	}
	if scheme, _, ok := strings.Cut(raw[:at], "://"); ok {
		return scheme + "://" + raw[at+1:]
	}
	return raw[at+1:]
}

func parseAddress(raw string) (address, error) {
	// The parser's own error would quote the password. So would a path: that is
	// where the rest of a password with an unescaped slash ends up.
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return address{}, fmt.Errorf("broker %q is not a URL like mqtt://host:1883 or mqtts://host:8883", Redact(raw))
	}
	a, port := address{user: u.User}, "1883"
	switch u.Scheme {
	case "mqtt", "tcp":
	case "mqtts", "ssl", "tls":
		a.secure, port = true, "8883"
	default:
		return address{}, fmt.Errorf("broker %q: the scheme must be mqtt or mqtts", Redact(raw))
	}
	a.hostPort = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	return a, nil
}

// check returns the addresses of each broker, or why the options can never work.
func (o *Options) check() ([][]address, error) {
	if len(o.Brokers) == 0 {
		return nil, errors.New("no broker is given")
	}
	if o.ClientID == "" {
		return nil, errors.New("no MQTT client id is given")
	}
	if o.MaxPayloadBytes < 0 || o.InboxSize < 0 {
		return nil, errors.New("MaxPayloadBytes and InboxSize must not be negative")
	}
	var addresses []address
	for i, raw := range slices.Concat(o.Brokers, o.ExtraBrokers) {
		a, err := parseAddress(raw)
		if err != nil {
			return nil, err
		}
		if !a.secure && o.TLS != (TLS{}) {
			return nil, fmt.Errorf("broker %s is plain text, but TLS files are given: use mqtts://", a)
		}
		if _, _, err := o.credentials(a); err != nil {
			return nil, err
		}
		// Two connections to one broker would evict each other.
		if i >= len(o.Brokers) && slices.ContainsFunc(addresses, func(other address) bool { return other.hostPort == a.hostPort }) {
			return nil, fmt.Errorf("the extra broker %s is given twice", a)
		}
		addresses = append(addresses, a)
	}
	brokers := [][]address{addresses[:len(o.Brokers)]}
	brokers = slices.AppendSeq(brokers, slices.Chunk(addresses[len(o.Brokers):], 1))
	_, err := o.TLS.Config()
	return brokers, err
}

func (o *Options) credentials(a address) (username, password string, err error) {
	username, password = o.Username, o.Password
	if o.PasswordFile != "" {
		text, err := os.ReadFile(o.PasswordFile)
		if err != nil {
			return "", "", fmt.Errorf("password file: %w", err)
		}
		password = strings.TrimRight(string(text), "\r\n")
	}
	if a.user != nil {
		username = a.user.Username()
		if p, ok := a.user.Password(); ok {
			password = p
		}
	}
	if username == "" && password != "" {
		return "", "", errors.New("an MQTT password needs a username")
	}
	return username, password, nil
}
