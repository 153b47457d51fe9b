// Package manifests_test renders the manifests as kubectl does, and checks that their parts fit together.
package manifests_test

import (
	"errors"
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// site is what one kustomization renders.
type site struct {
	objects []runtime.Object
	pods    map[string]pod // by role
}

// pod is the template of one daemon.
type pod struct {
	core.PodTemplateSpec
	role     string
	selector *meta.LabelSelector
	claims   []core.PersistentVolumeClaim
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// decode refuses unknown kinds, and fields that are unknown, repeated or of the wrong type.
func decode(manifest []byte) (runtime.Object, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(apps.AddToScheme(scheme), autoscaling.AddToScheme(scheme), core.AddToScheme(scheme),
		networking.AddToScheme(scheme), policy.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	object, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode(manifest, nil, nil)
	return object, err
}

func render(t *testing.T, name string) site {
	t.Helper()
	rendered, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join("..", name))
	if err != nil {
		t.Fatal(err)
	}
	s := site{pods: map[string]pod{}}
	for _, resource := range rendered.Resources() {
		object, err := decode(must(resource.AsYAML()))
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		s.objects = append(s.objects, object)
		switch o := object.(type) {
		case *apps.StatefulSet:
			s.add(pod{PodTemplateSpec: o.Spec.Template, selector: o.Spec.Selector, claims: o.Spec.VolumeClaimTemplates})
		case *apps.Deployment:
			s.add(pod{PodTemplateSpec: o.Spec.Template, selector: o.Spec.Selector})
		}
	}
	return s
}

func (s site) add(p pod) {
	p.role = p.container().Args[0]
	s.pods[p.role] = p
}

func eachDaemon(t *testing.T, check func(*testing.T, site, pod)) {
	for name, roles := range map[string][]string{"alice": {"alice", "decoder"}, "bob": {"bob"}} {
		s := render(t, name)
		if len(s.pods) != len(roles) {
			t.Fatalf("%s's site has %d daemons, want %q", name, len(s.pods), roles)
		}
		for _, role := range roles {
			t.Run(role, func(t *testing.T) { check(t, s, s.pods[role]) })
		}
	}
}

func all[T runtime.Object](s site) []T {
	var found []T
	for _, object := range s.objects {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func named[T interface {
	runtime.Object
	GetName() string
}](t *testing.T, s site, name string) (object T) {
	t.Helper()
	for _, object := range all[T](s) {
		if object.GetName() == name {
			return object
		}
	}
	t.Fatalf("no %T is named %q", object, name)
	return object
}

func matches(selector *meta.LabelSelector, set map[string]string) bool {
	return must(meta.LabelSelectorAsSelector(selector)).Matches(labels.Set(set))
}

func (p pod) container() core.Container { return p.Spec.Containers[0] }

func (p pod) flag(name string) string {
	for _, arg := range p.container().Args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

// address splits the HOST:PORT in a flag.
func (p pod) address(flag string) (host string, port int32) {
	host, digits, _ := net.SplitHostPort(strings.TrimPrefix(p.flag(flag), "dns:///"))
	return host, int32(must(strconv.Atoi(digits)))
}

func (p pod) portOf(flag string) int32 {
	_, port := p.address(flag)
	return port
}

// resolve gives 0 for a name that the pod does not have.
func (p pod) resolve(port intstr.IntOrString) int32 {
	for _, declared := range p.container().Ports {
		if declared.Name == port.StrVal {
			return declared.ContainerPort
		}
	}
	return port.IntVal
}
