package manifests_test

import (
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
)

func TestDecodingIsStrict(t *testing.T) {
	for spec, valid := range map[string]bool{
		"{clusterIP: None}":       true,
		"{clusterIp: None}":       false,
		"{ports: [{port: link}]}": false,
	} {
		if _, err := decode([]byte("apiVersion: v1\nkind: Service\nspec: " + spec)); (err == nil) != valid {
			t.Errorf("%s: error %v, want valid = %v", spec, err, valid)
		}
	}
}

func TestArgumentsAreFlags(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "crossrot")
	if output, err := exec.Command("go", "build", "-C", "../../..", "-o", binary, "./cmd/crossrot").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	eachDaemon(t, func(t *testing.T, s site, p pod) {
		args := slices.Clone(p.container().Args)
		for variable, value := range named[*core.ConfigMap](t, s, p.container().EnvFrom[0].ConfigMapRef.Name).Data {
			name := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(variable, "CROSSROT_"), "_", "-"))
			args = append(args, "--"+name+"="+value)
		}
		// With --help the flags are parsed, and nothing starts.
		if output, err := exec.Command(binary, append(args, "--help")...).CombinedOutput(); err != nil {
			t.Errorf("%q: %v\n%s", args, err, output)
		}
		if exec.Command(binary, append(args, "--no-such-flag", "--help")...).Run() == nil {
			t.Error("an unknown flag passes too")
		}
	})
}

func TestProbes(t *testing.T) {
	eachDaemon(t, func(t *testing.T, _ site, p pod) {
		c := p.container()
		// A daemon must not be restarted because its peer is away.
		for probe, want := range map[*core.Probe]string{c.StartupProbe: "/healthz", c.LivenessProbe: "/healthz", c.ReadinessProbe: "/readyz"} {
			if get := probe.HTTPGet; get.Path != want || p.resolve(get.Port) != p.portOf("metrics") {
				t.Errorf("a probe asks %s at port %s, want %s at %s", get.Path, &get.Port, want, p.flag("metrics"))
			}
		}
	})
}

func TestPodsAreConfined(t *testing.T) {
	eachDaemon(t, func(t *testing.T, _ site, p pod) {
		outer, inner := p.Spec.SecurityContext, p.container().SecurityContext
		if !*outer.RunAsNonRoot || !*inner.ReadOnlyRootFilesystem || *inner.AllowPrivilegeEscalation || *p.Spec.AutomountServiceAccountToken {
			t.Errorf("the pod has privileges: %v, %v", outer, inner)
		}
		if len(p.Spec.Containers) != 1 || !matches(p.selector, p.Labels) {
			t.Errorf("want one container, in a pod that %v selects", p.selector)
		}
	})
}

func mountedAt(p pod, dir string) string {
	for _, mount := range p.container().VolumeMounts {
		if mount.MountPath == dir && mount.SubPath == "" {
			return mount.Name
		}
	}
	return ""
}

func TestEachDaemonHasOnlyItsOwnKey(t *testing.T) {
	eachDaemon(t, func(t *testing.T, _ site, p pod) {
		if len(p.Spec.Volumes) != 1 || p.Spec.Volumes[0].Name != mountedAt(p, p.flag("tls")) {
			t.Fatalf("want one volume, at --tls: %v", p.Spec.Volumes)
		}
		if secret := p.Spec.Volumes[0].Secret; secret.SecretName != p.role+"-tls" || *secret.DefaultMode != 0o440 {
			t.Errorf("the secret is %s, with mode %o", secret.SecretName, *secret.DefaultMode)
		}
	})
}

func TestStateIsPrivateAndOnAVolume(t *testing.T) {
	for _, role := range []string{"alice", "bob"} {
		s := render(t, role)
		p := s.pods[role]
		if len(p.claims) != 1 || p.claims[0].Name != mountedAt(p, path.Dir(p.flag("state-dir"))) {
			t.Errorf("%s: --state-dir is not just below the root of a claimed volume", role)
		}
		if c := p.Spec.SecurityContext; *c.FSGroup != *c.RunAsGroup || *c.FSGroupChangePolicy != core.FSGroupChangeOnRootMismatch {
			t.Errorf("%s: the volume is not the daemon's, or is opened up at every mount: %v", role, c)
		}
		if set := named[*apps.StatefulSet](t, s, role).Spec; *set.Replicas != 1 || set.PodManagementPolicy != apps.ParallelPodManagement {
			t.Errorf("%s: want one replica, whose update does not wait for readiness", role)
		}
	}
}

func TestAliceCanFillTheLargestPool(t *testing.T) {
	s := render(t, "alice")
	scaler := named[*autoscaling.HorizontalPodAutoscaler](t, s, "decoders").Spec
	if named[*apps.Deployment](t, s, scaler.ScaleTargetRef.Name).Spec.Replicas != nil {
		t.Error("the deployment sets replicas, so each apply would undo the autoscaler")
	}
	worker := s.pods["decoder"]
	threads := must(strconv.Atoi(worker.flag("threads")))
	if requests := worker.container().Resources.Requests; requests.Cpu().Value() != int64(threads) {
		t.Errorf("a worker has %d threads and requests %s cores, which the autoscaler measures against", threads, requests.Cpu())
	}
	if got, want := s.pods["alice"].flag("decoder-cores"), strconv.Itoa(threads*int(scaler.MaxReplicas)); got != want {
		t.Errorf("--decoder-cores is %s, want %s", got, want)
	}
	if !matches(named[*policy.PodDisruptionBudget](t, s, "decoders").Spec.Selector, worker.Labels) {
		t.Error("the disruption budget misses the workers")
	}
}
