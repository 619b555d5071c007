package netns

import (
	"fmt"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// keeperName is what ps shows, and how a keeper knows what it is.
const keeperName = "airloop-node"

// controlDescriptor is the first of a command's extra files.
const controlDescriptor = 3

// A keeper takes over here, and not in main. A program that forgot to call it, such as a test's, would be run again for each node.
func init() {
	if len(os.Args) == 1 && os.Args[0] == keeperName && os.Getpid() == 1 {
		keep()
		os.Exit(0)
	}
}

// A keeper is the first process of a node's namespaces.
type keeper struct {
	mu sync.Mutex
	// ends takes the status of each program that is running, by its process id.
	ends map[int]chan<- syscall.WaitStatus
}

// keep returns when the parent has gone.
func keep() {
	control, err := channelOn(os.NewFile(controlDescriptor, "control"))
	if err != nil {
		return
	}
	var config Config
	if _, err := control.receive(&config); err != nil {
		return
	}
	frames, err := setUp(config)
	if err != nil {
		control.send(replyTo(err))
		return
	}
	k := &keeper{ends: map[int]chan<- syscall.WaitStatus{}}
	k.watchChildren()
	control.send(reply{}, frames)
	frames.Close()

	for {
		connections, err := control.receive(new(struct{}))
		if err != nil {
			return
		}
		for _, connection := range connections {
			go k.serve(connection)
		}
	}
}

// watchChildren also catches the signals that would end the keeper. Its programs would inherit ignored ones.
func (k *keeper) watchChildren() {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGCHLD, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGPIPE)
	go func() {
		for range signals {
			k.reap()
		}
	}()
}

// reap also collects the orphans, which all become the first process's children.
func (k *keeper) reap() {
	k.mu.Lock()
	defer k.mu.Unlock()
	for {
		var status syscall.WaitStatus
		pid, _ := syscall.Wait4(-1, &status, syscall.WNOHANG, nil)
		if pid <= 0 {
			return
		}
		if end := k.ends[pid]; end != nil {
			end <- status
			delete(k.ends, pid)
		}
	}
}

func (k *keeper) serve(connection *os.File) {
	client, err := channelOn(connection)
	if err != nil {
		return
	}
	defer client.Close()
	var asked request
	files, err := client.receive(&asked)
	if err != nil {
		return
	}
	if asked.Launch != nil {
		k.run(client, asked.Launch, files)
		return
	}
	socket, err := openUDP(asked)
	if err != nil {
		client.send(replyTo(err))
		return
	}
	defer socket.Close()
	client.send(reply{}, socket)
}

func openUDP(asked request) (*net.UDPConn, error) {
	if asked.DialUDP.IsValid() {
		return net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(asked.DialUDP))
	}
	return net.ListenUDP("udp", net.UDPAddrFromAddrPort(asked.ListenUDP))
}

// run passes signals to a program's whole group, and kills that when the client hangs up.
func (k *keeper) run(client channel, asked *launch, standard []*os.File) {
	pid, end, err := k.start(asked, standard)
	client.send(replyTo(err))
	if err != nil {
		return
	}
	var telling sync.WaitGroup
	telling.Go(func() { client.send(reply{Status: <-end}) })
	for {
		var next request
		if _, err := client.receive(&next); err != nil {
			break
		}
		syscall.Kill(-pid, next.Signal)
	}
	syscall.Kill(-pid, syscall.SIGKILL)
	telling.Wait()
}

func (k *keeper) start(asked *launch, standard []*os.File) (pid int, end <-chan syscall.WaitStatus, err error) {
	defer closeAll(standard)
	attributes := &syscall.ProcAttr{
		Dir: asked.Dir,
		Env: asked.Env,
		Sys: &syscall.SysProcAttr{Setsid: true, Setctty: asked.OnTerminal},
	}
	for _, file := range standard {
		attributes.Files = append(attributes.Files, file.Fd())
	}
	// The lock keeps a program that ends at once from being reaped before it is known.
	k.mu.Lock()
	defer k.mu.Unlock()
	pid, err = syscall.ForkExec(asked.Path, asked.Args, attributes)
	if err != nil {
		return 0, nil, fmt.Errorf("start %s: %w", asked.Path, err)
	}
	status := make(chan syscall.WaitStatus, 1)
	k.ends[pid] = status
	return pid, status, nil
}
