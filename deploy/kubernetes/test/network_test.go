package manifests_test

import (
	"net/netip"
	"slices"
	"testing"

	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestServicesLeadToTheDaemons(t *testing.T) {
	alice, bob := render(t, "alice"), render(t, "bob")
	pool, poolPort := alice.pods["alice"].address("decoders")
	for _, c := range []struct {
		site                site
		service, role, flag string
		port                int32
		headless, notReady  bool
	}{
		{alice, "link", "alice", "link", bob.pods["bob"].portOf("link"), false, true},
		{alice, pool, "decoder", "listen", poolPort, true, false},
		{alice, "alice", "alice", "listen", 7401, true, true},
		{bob, "bob", "bob", "listen", 7402, true, true},
	} {
		service := named[*core.Service](t, c.site, c.service).Spec
		for role, p := range c.site.pods {
			if selected := matches(&meta.LabelSelector{MatchLabels: service.Selector}, p.Labels); selected != (role == c.role) {
				t.Errorf("%s: selects %s = %v", c.service, role, selected)
			}
		}
		p, port := c.site.pods[c.role], service.Ports[0]
		host, listens := p.address(c.flag)
		// A headless service maps no ports.
		if host != "" || port.Port != c.port || p.resolve(port.TargetPort) != listens || c.headless && listens != c.port {
			t.Errorf("%s: port %d does not lead to --%s=%s", c.service, c.port, c.flag, p.flag(c.flag))
		}
		if (service.ClusterIP == core.ClusterIPNone) != c.headless || service.PublishNotReadyAddresses != c.notReady {
			t.Errorf("%s: want headless = %v and publishNotReadyAddresses = %v", c.service, c.headless, c.notReady)
		}
	}
}

// party is the far end of a connection: a pod of the site, a pod in another namespace, or an address.
type party struct {
	pod, namespace map[string]string
	address        string
}

func (other party) is(peer networking.NetworkPolicyPeer) bool {
	switch {
	case peer.IPBlock != nil:
		return other.address != "" && netip.MustParsePrefix(peer.IPBlock.CIDR).Contains(netip.MustParseAddr(other.address))
	case peer.NamespaceSelector != nil:
		return other.namespace != nil && matches(peer.NamespaceSelector, other.namespace)
	default:
		return other.pod != nil && matches(peer.PodSelector, other.pod)
	}
}

// allows applies a site's policies: a pod that none selects is open, and their rules add up.
func (s site) allows(p pod, direction networking.PolicyType, other party, port int32) bool {
	permits := func(peers []networking.NetworkPolicyPeer, ports []networking.NetworkPolicyPort) bool {
		return (len(peers) == 0 || slices.ContainsFunc(peers, other.is)) && (len(ports) == 0 ||
			slices.ContainsFunc(ports, func(open networking.NetworkPolicyPort) bool { return p.resolve(*open.Port) == port }))
	}
	isolated, allowed := false, false
	for _, policy := range all[*networking.NetworkPolicy](s) {
		if !matches(&policy.Spec.PodSelector, p.Labels) || !slices.Contains(policy.Spec.PolicyTypes, direction) {
			continue
		}
		isolated = true
		for _, rule := range policy.Spec.Ingress {
			allowed = allowed || direction == networking.PolicyTypeIngress && permits(rule.From, rule.Ports)
		}
		for _, rule := range policy.Spec.Egress {
			allowed = allowed || direction == networking.PolicyTypeEgress && permits(rule.To, rule.Ports)
		}
	}
	return allowed || !isolated
}

func TestPoliciesOpenWhatIsNeededAndNoMore(t *testing.T) {
	alice, bob := render(t, "alice"), render(t, "bob")
	aliceAddress, link := bob.pods["bob"].address("link")
	bobAddress := netip.MustParsePrefix(named[*networking.NetworkPolicy](t, alice, "link").Spec.Ingress[0].From[0].IPBlock.CIDR).Addr()
	parties := map[string]party{
		"alice":           {pod: alice.pods["alice"].Labels},
		"decoder":         {pod: alice.pods["decoder"].Labels},
		"alice's site":    {address: aliceAddress},
		"bob's site":      {address: bobAddress.String()},
		"client":          {namespace: map[string]string{"crossrot-clients": "true"}},
		"prometheus":      {namespace: map[string]string{core.LabelMetadataName: "monitoring"}},
		"dns":             {namespace: map[string]string{core.LabelMetadataName: "kube-system"}},
		"other pod":       {pod: map[string]string{}},
		"other namespace": {namespace: map[string]string{}},
		"other address":   {address: "203.0.113.1"},
	}
	type opening struct {
		direction networking.PolicyType
		party     string
		port      int32
	}
	const in, out, dns = networking.PolicyTypeIngress, networking.PolicyTypeEgress, 53
	decoder := alice.pods["decoder"].portOf("listen")
	eachDaemon(t, func(t *testing.T, s site, p pod) {
		listen, metrics := p.portOf("listen"), p.portOf("metrics")
		wanted := map[string][]opening{
			"alice":   {{in, "client", listen}, {in, "bob's site", link}, {out, "decoder", decoder}},
			"bob":     {{in, "client", listen}, {out, "alice's site", link}},
			"decoder": {{in, "alice", listen}},
		}[p.role]
		wanted = append(wanted, opening{in, "prometheus", metrics}, opening{out, "dns", dns})
		for name, other := range parties {
			for _, port := range []int32{listen, metrics, link, decoder, dns} {
				for _, o := range []opening{{in, name, port}, {out, name, port}} {
					if got := s.allows(p, o.direction, other, port); got != slices.Contains(wanted, o) {
						t.Errorf("%+v: allowed = %v", o, got)
					}
				}
			}
		}
	})
}
