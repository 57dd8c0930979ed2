package operator_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/streaming/pkg/httpstream"
	"k8s.io/streaming/pkg/httpstream/spdy"

	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/cli"
)

// containerVariable makes the test binary the program of the container with that name.
const containerVariable = "GAMENET_TEST_CONTAINER"

func TestMain(m *testing.M) {
	switch os.Getenv(containerVariable) {
	case "agent":
		daemon.Main(nil)
	case "server":
		os.Exit(cli.Main(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	m.Run()
}

// A kubelet serves the API server's requests to run a command in a pod. Its node has the name of the release's namespace.
type kubelet struct {
	*release
	// volumes holds a folder for each pod, which takes the place of the one that a command's last argument names.
	volumes sync.Map
}

func (r *release) startKubelet() *kubelet {
	k := &kubelet{release: r}
	mux := http.NewServeMux()
	mux.HandleFunc("/exec/{namespace}/{pod}/{container}", k.exec)
	server := httptest.NewTLSServer(mux)
	r.Cleanup(server.Close)
	node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: r.namespace}}
	node.Status.Addresses = []corev1.NodeAddress{{Type: corev1.NodeInternalIP, Address: "127.0.0.1"}}
	node.Status.DaemonEndpoints.KubeletEndpoint.Port = int32(server.Listener.Addr().(*net.TCPAddr).Port)
	r.check(r.api.Create(r.Context(), node))
	return k
}

// addPod makes a running pod, and returns its volume.
func (k *kubelet) addPod(name string, template corev1.PodTemplateSpec) string {
	k.Helper()
	pod, volume := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}, k.TempDir()
	pod.Namespace, pod.Name, pod.Spec.NodeName = k.namespace, name, k.namespace
	k.volumes.Store(name, volume)
	k.check(k.api.Create(k.Context(), pod))
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: pod.Spec.Containers[0].Name, State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}}
	k.check(k.api.Status().Update(k.Context(), pod))
	return volume
}

func (k *kubelet) exec(w http.ResponseWriter, request *http.Request) {
	if _, err := httpstream.Handshake(request, w, []string{"v4.channel.k8s.io"}); err != nil {
		k.Error(err)
		return
	}
	opened := make(chan httpstream.Stream, 4)
	connection := spdy.NewResponseUpgrader().UpgradeResponse(w, request, func(s httpstream.Stream, replied <-chan struct{}) error {
		go func() { <-replied; opened <- s }()
		return nil
	})
	defer connection.Close()
	query, streams := request.URL.Query(), map[string]httpstream.Stream{}
	for len(streams) < 3+len(query["input"]) {
		s := <-opened
		streams[s.Headers().Get(corev1.StreamType)] = s
	}
	args := query["command"][1:]
	flag, _, _ := strings.Cut(args[len(args)-1], "=")
	volume, _ := k.volumes.Load(request.PathValue("pod"))
	args[len(args)-1] = flag + "=" + volume.(string)
	cmd := exec.CommandContext(k.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), containerVariable+"="+request.PathValue("container"))
	cmd.Stdin, cmd.Stdout, cmd.Stderr = streams[corev1.StreamTypeStdin], streams[corev1.StreamTypeStdout], streams[corev1.StreamTypeStderr]
	verdict := `{"status": "Success"}`
	if cmd.Run() != nil {
		verdict = `{"status": "Failure", "message": "the command failed"}`
	}
	_, _ = streams[corev1.StreamTypeError].Write([]byte(verdict))
	for _, s := range streams {
		_ = s.Close()
	}
	<-connection.CloseChan()
}
