// Package mqtt is a [bus.Bus] over a real broker.
package mqtt

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/loop"
)

const (
	timeout   = 5 * time.Second
	keepAlive = 5 * time.Second
	// retry replaces paho's back-off, which grows to ten minutes.
	retry = time.Second
	// outboxSize bounds what waits while the broker is slow.
	outboxSize = 1 << 14
	// denied is a broker's answer to a subscription that its rules forbid.
	denied = 128
	// disconnectMillis is how long Close lets paho finish its work.
	disconnectMillis = 250
	// clientIDLetters keeps a client's ID to the 23 bytes that every broker must accept.
	clientIDLetters = 16

	// These are MQTT's levels of quality of service.
	atMostOnce  = 0
	atLeastOnce = 1
)

// ErrCredentials means that the broker answered, and refused the login.
var ErrCredentials = errors.New("the broker refused the login: a node needs its current credential from airloop enroll, " +
	"and any other user its password in AIRLOOP_MQTT_PASSWORD or --password-file")

// A Will is the retained message that stands for a client that has gone.
type Will struct {
	Topic   string
	Payload []byte
}

// A Client reconnects by itself, and then renews its subscriptions and announcements.
type Client struct {
	paho    paho.Client
	loop    *loop.Real
	log     *slog.Logger
	will    *Will
	dialled atomic.Bool // the first connection has been made
	// refusalLogged keeps the log to one line for each outage that will not heal.
	refusalLogged atomic.Bool

	// paho's calls can block, so one goroutine makes them all, in order.
	wake      chan struct{}
	done      chan struct{}
	handlers  map[string]paho.MessageHandler
	announced map[string][]byte

	mu     sync.Mutex
	outbox []func()
	closed bool
}

// Dial connects to a broker. Handlers run on the loop, and will may be nil.
func Dial(broker Broker, will *Will, l *loop.Real, log *slog.Logger) (*Client, error) {
	c := &Client{
		loop:      l,
		log:       log,
		will:      will,
		wake:      make(chan struct{}, 1),
		done:      make(chan struct{}),
		handlers:  map[string]paho.MessageHandler{},
		announced: map[string][]byte{},
	}
	c.paho = paho.NewClient(c.options(broker))
	token := c.paho.Connect()
	token.Wait()
	if err := token.Error(); err != nil {
		return nil, fmt.Errorf("connect to %s: %w", broker.URL, explain(err))
	}
	c.dialled.Store(true)
	go c.work()
	return c, nil
}

func (c *Client) options(broker Broker) *paho.ClientOptions {
	const mqtt311 = 4 // the protocol level of MQTT 3.1.1
	options := paho.NewClientOptions()
	setBroker(options, broker)
	// A random ID has none of a host name's dots, which nats-server refuses,
	// and no other client can take it to evict this one.
	options.SetClientID("airloop" + rand.Text()[:clientIDLetters])
	options.SetProtocolVersion(mqtt311)
	options.SetKeepAlive(keepAlive)
	options.SetPingTimeout(timeout)
	options.SetConnectTimeout(timeout)
	options.SetWriteTimeout(timeout)
	options.SetMaxReconnectInterval(retry)
	// Paho's own logger formats every packet's debugging line, and then throws it away.
	options.SetLogger(slog.New(slog.DiscardHandler))
	options.SetOnConnectHandler(func(paho.Client) { c.enqueue(c.renew) })
	options.SetConnectionLostHandler(func(_ paho.Client, err error) {
		c.log.Warn("lost the broker; reconnecting", "broker", broker.URL, "cause", err)
	})
	options.SetConnectionNotificationHandler(func(_ paho.Client, news paho.ConnectionNotification) {
		c.logRefusal(broker.URL, news)
	})
	if broker.Moved != nil {
		options.SetReconnectingHandler(func(_ paho.Client, options *paho.ClientOptions) {
			if current, err := broker.Moved(); err == nil {
				setBroker(options, current)
			}
		})
	}
	if c.will != nil {
		options.SetBinaryWill(c.will.Topic, c.will.Payload, atLeastOnce, true)
	}
	return options
}

func setBroker(options *paho.ClientOptions, broker Broker) {
	options.Servers = nil
	options.AddBroker(broker.URL)
	options.SetUsername(broker.User)
	options.SetPassword(broker.Password)
	options.SetTLSConfig(broker.Config(broker.URL))
}

// logRefusal says once for each outage that a credential was revoked or the certificate has changed.
func (c *Client) logRefusal(url string, news paho.ConnectionNotification) {
	if news.Type() == paho.ConnectionNotificationTypeConnected {
		c.refusalLogged.Store(false)
		return
	}
	failed, ok := news.(paho.ConnectionNotificationFailed)
	if !ok || !c.dialled.Load() {
		return
	}
	_, untrusted := errors.AsType[*trust.Error](failed.Reason)
	if !untrusted && !refusedLogin(failed.Reason) {
		return
	}
	if logged := c.refusalLogged.Swap(true); !logged {
		c.log.Error("cannot reconnect", "broker", url, "cause", explain(failed.Reason))
	}
}

func refusedLogin(err error) bool {
	return errors.Is(err, packets.ErrorRefusedNotAuthorised) ||
		errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword)
}

func explain(err error) error {
	if refusedLogin(err) {
		return ErrCredentials
	}
	return err
}

// Publish implements [bus.Bus].
func (c *Client) Publish(topic string, payload []byte) {
	c.offer(func() {
		if c.paho.IsConnectionOpen() {
			c.paho.Publish(topic, atMostOnce, false, payload)
		}
	})
}

// Announce implements [bus.Bus].
func (c *Client) Announce(topic string, payload []byte) {
	c.enqueue(func() {
		c.announced[topic] = payload
		c.announce(topic)
	})
}

// Subscribe implements [bus.Bus].
func (c *Client) Subscribe(filter string, handle bus.Handler) func() {
	live := true // only the loop touches it
	handler := func(_ paho.Client, m paho.Message) {
		c.loop.Offer(func() {
			if live {
				handle(m.Topic(), m.Payload())
			}
		})
	}
	c.enqueue(func() {
		c.handlers[filter] = handler
		c.subscribe(filter, handler)
	})
	return func() {
		live = false
		c.enqueue(func() {
			delete(c.handlers, filter)
			if c.paho.IsConnectionOpen() {
				c.paho.Unsubscribe(filter)
			}
		})
	}
}

// Close sends what is waiting, then the will, and disconnects.
func (c *Client) Close() {
	c.enqueue(func() {
		if c.will != nil {
			c.retain(c.will.Topic, c.will.Payload, atLeastOnce)
		}
		c.paho.Disconnect(disconnectMillis)
	})
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.nudge()
	<-c.done
}

// renew repeats the subscriptions and announcements on a new connection.
func (c *Client) renew() {
	for filter, handler := range c.handlers {
		c.subscribe(filter, handler)
	}
	for topic := range c.announced {
		c.announce(topic)
	}
}

// announce publishes a retained message twice. nats-server stores one some time after it has
// passed it on, and a subscription that comes in between gets neither.
func (c *Client) announce(topic string) {
	publish := func() { c.retain(topic, c.announced[topic], atMostOnce) }
	publish()
	time.AfterFunc(retry, func() { c.enqueue(publish) })
}

func (c *Client) subscribe(filter string, handler paho.MessageHandler) {
	if !c.paho.IsConnectionOpen() {
		return
	}
	token := c.paho.Subscribe(filter, atMostOnce, handler)
	if token.WaitTimeout(timeout) && token.(*paho.SubscribeToken).Result()[filter] == denied {
		c.log.Error("the broker's rules forbid a subscription", "topic", filter)
	}
}

func (c *Client) retain(topic string, payload []byte, qos byte) {
	if c.paho.IsConnectionOpen() {
		c.paho.Publish(topic, qos, true, payload).WaitTimeout(timeout)
	}
}

// enqueue has the worker make a call, unless the client is closed.
func (c *Client) enqueue(call func()) { c.enqueueBelow(math.MaxInt, call) }

// offer is enqueue for a call that may be dropped while the broker is slow.
func (c *Client) offer(call func()) { c.enqueueBelow(outboxSize, call) }

func (c *Client) enqueueBelow(limit int, call func()) {
	c.mu.Lock()
	if !c.closed && len(c.outbox) < limit {
		c.outbox = append(c.outbox, call)
	}
	c.mu.Unlock()
	c.nudge()
}

func (c *Client) nudge() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *Client) work() {
	defer close(c.done)
	for range c.wake {
		c.mu.Lock()
		calls := c.outbox
		closed := c.closed
		c.outbox = nil
		c.mu.Unlock()
		for _, call := range calls {
			call()
		}
		if closed {
			return
		}
	}
}
