package compile

import (
	"slices"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// server tells each agent of a live site who stores its records. The site listens to that client as to a driver.
func (c *compiler) server() {
	servers := c.spec.ClientsWith(v1alpha1.RoleServer)
	if len(servers) == 0 {
		return
	}
	for i := range c.agents {
		site := c.agents[i].Site
		site.Server = servers[0]
		if !slices.Contains(site.Drivers, site.Server) {
			site.Drivers = append(slices.Clip(site.Drivers), site.Server)
		}
	}
}
