// Package outside tests the public packages as another module uses them.
package outside
