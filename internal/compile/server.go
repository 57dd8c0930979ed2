package compile

import (
	"slices"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// driversOf names the clients whose requests and rules reach agent i. A plant has no car, and would refuse them all.
func (c *compiler) driversOf(i int) []string {
	if c.spec.Agents[i].Charger == nil {
		return nil
	}
	return Clients(c.spec, v1alpha1.RoleDriver)
}

// server tells each agent of a live site who stores its records. The site listens to that client as to a driver.
func (c *compiler) server() {
	servers := c.spec.ClientsWith(v1alpha1.RoleServer)
	if len(servers) == 0 {
		return
	}
	for i := range c.agents {
		site := c.agents[i].Site
		site.Server = servers[0]
		if c.spec.Agents[i].Charger != nil && !slices.Contains(site.Drivers, site.Server) {
			site.Drivers = append(slices.Clip(site.Drivers), site.Server)
		}
	}
}
