// Package mqtt is a [bus.Bus] over a real broker.
package mqtt

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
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
)

// ErrCredentials means that the broker answered, and refused the login.
var ErrCredentials = errors.New("the broker refused the login: a node needs its current credential from airloop enroll, and any other user its password in AIRLOOP_MQTT_PASSWORD or --password-file")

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
	dialled atomic.Bool

	// paho's calls can block, so one goroutine makes them all, in order.
	wake      chan struct{}
	done      chan struct{}
	handlers  map[string]paho.MessageHandler
	announced map[string][]byte

	mu     sync.Mutex
	outbox []func()
	closed bool
}

// Dial connects. Handlers run on the loop, and will may be nil.
func Dial(broker Broker, will *Will, l *loop.Real, log *slog.Logger) (*Client, error) {
	c := &Client{
		loop: l, log: log, will: will,
		wake: make(chan struct{}, 1), done: make(chan struct{}),
		handlers: map[string]paho.MessageHandler{}, announced: map[string][]byte{},
	}
	options := paho.NewClientOptions().SetTLSConfig(broker.Config(broker.URL)).
		AddBroker(broker.URL).SetUsername(broker.User).SetPassword(broker.Password).
		// A random ID has none of a host name's dots, which nats-server refuses,
		// and no other client can take it to evict this one.
		SetClientID("airloop" + rand.Text()[:16]).
		SetProtocolVersion(4).SetKeepAlive(keepAlive).SetPingTimeout(timeout).
		SetConnectTimeout(timeout).SetWriteTimeout(timeout).SetMaxReconnectInterval(retry).
		// Its own logger formats every packet's debugging line, and then throws it away.
		SetLogger(slog.New(slog.DiscardHandler)).
		SetOnConnectHandler(func(paho.Client) { c.enqueue(true, c.renew) }).
		SetConnectionLostHandler(func(_ paho.Client, err error) {
			log.Warn("lost the broker; reconnecting", "broker", broker.URL, "cause", err)
		})
	var said atomic.Bool
	options.SetConnectionNotificationHandler(func(_ paho.Client, news paho.ConnectionNotification) {
		// Once for each outage: a credential that was revoked, or a new certificate, does not heal.
		failed, is := news.(paho.ConnectionNotificationFailed)
		if _, untrusted := errors.AsType[*trust.Error](failed.Reason); is && (untrusted || refusedLogin(failed.Reason)) && c.dialled.Load() && !said.Swap(true) {
			log.Error("cannot reconnect", "broker", broker.URL, "cause", explain(failed.Reason))
		} else if news.Type() == paho.ConnectionNotificationTypeConnected {
			said.Store(false)
		}
	})
	if broker.Moved != nil {
		options.SetReconnectingHandler(func(_ paho.Client, options *paho.ClientOptions) {
			if now, err := broker.Moved(); err == nil {
				options.Servers = nil
				options.AddBroker(now.URL).SetUsername(now.User).SetPassword(now.Password).SetTLSConfig(now.Config(now.URL))
			}
		})
	}
	if will != nil {
		options.SetBinaryWill(will.Topic, will.Payload, 1, true)
	}
	c.paho = paho.NewClient(options)
	token := c.paho.Connect()
	token.Wait()
	if err := token.Error(); err != nil {
		return nil, fmt.Errorf("connect to %s: %w", broker.URL, explain(err))
	}
	c.dialled.Store(true)
	go c.work()
	return c, nil
}

func refusedLogin(err error) bool {
	return errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword)
}

func explain(err error) error {
	if refusedLogin(err) {
		return ErrCredentials
	}
	return err
}

// Publish implements [bus.Bus].
func (c *Client) Publish(topic string, payload []byte) {
	c.enqueue(false, func() {
		if c.paho.IsConnectionOpen() {
			c.paho.Publish(topic, 0, false, payload)
		}
	})
}

// Announce implements [bus.Bus].
func (c *Client) Announce(topic string, payload []byte) {
	c.enqueue(true, func() {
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
	c.enqueue(true, func() {
		c.handlers[filter] = handler
		c.subscribe(filter, handler)
	})
	return func() {
		live = false
		c.enqueue(true, func() {
			delete(c.handlers, filter)
			if c.paho.IsConnectionOpen() {
				c.paho.Unsubscribe(filter)
			}
		})
	}
}

// Close sends what is waiting, then the will, and disconnects.
func (c *Client) Close() {
	c.enqueue(true, func() {
		if c.will != nil {
			c.retain(c.will.Topic, c.will.Payload, 1)
		}
		c.paho.Disconnect(250)
	})
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.nudge()
	<-c.done
}

func (c *Client) renew() {
	for filter, handler := range c.handlers {
		c.subscribe(filter, handler)
	}
	for topic := range c.announced {
		c.announce(topic)
	}
}

// announce says it twice. nats-server stores a retained message some time after it has
// passed it on, and a subscription that comes in between gets neither.
func (c *Client) announce(topic string) {
	c.retain(topic, c.announced[topic], 0)
	time.AfterFunc(retry, func() { c.enqueue(true, func() { c.retain(topic, c.announced[topic], 0) }) })
}

func (c *Client) subscribe(filter string, handler paho.MessageHandler) {
	if !c.paho.IsConnectionOpen() {
		return
	}
	token := c.paho.Subscribe(filter, 0, handler)
	if token.WaitTimeout(timeout) && token.(*paho.SubscribeToken).Result()[filter] == denied {
		c.log.Error("the broker's rules forbid a subscription", "topic", filter)
	}
}

func (c *Client) retain(topic string, payload []byte, qos byte) {
	if c.paho.IsConnectionOpen() {
		c.paho.Publish(topic, qos, true, payload).WaitTimeout(timeout)
	}
}

func (c *Client) enqueue(essential bool, call func()) {
	c.mu.Lock()
	if !c.closed && (essential || len(c.outbox) < outboxSize) {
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
		calls, closed := c.outbox, c.closed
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
