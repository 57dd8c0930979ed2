package v1alpha1

// Cournot is a game of producers who sell into markets of limited capacity.
type Cournot struct {
	// Markets are where the producers sell.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Markets []Market `json:"markets"`
}

// Market pays intercept − slope · total for each unit, where total is all that is sold there.
type Market struct {
	// Name is a DNS label by which offers refer to the market.
	Name string `json:"name"`
	// Capacity is the most that the market takes in all.
	// +kubebuilder:validation:Minimum=0
	Capacity *float64 `json:"capacity"`
	// Slope is the fall in price for each unit sold.
	// +kubebuilder:validation:Minimum=0
	Slope *float64 `json:"slope"`
	// Intercept is the price when nothing is sold.
	// +optional
	Intercept *Value `json:"intercept,omitempty"`
}

// Producer decides one quantity for each of its offers.
type Producer struct {
	// Offers name the markets in which the producer sells, each at most once.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Offers []Offer `json:"offers"`
}

// Offer sells x in [0, max] in one market, at a cost of quadraticCost · x² + linearCost · x.
type Offer struct {
	// Market names an entry of spec.cournot.markets.
	Market string `json:"market"`
	// Max is the most that the producer can sell there.
	// +kubebuilder:validation:Minimum=0
	Max *float64 `json:"max"`
	// QuadraticCost multiplies the square of the quantity.
	// +optional
	QuadraticCost *Value `json:"quadraticCost,omitempty"`
	// LinearCost multiplies the quantity.
	// +optional
	LinearCost *Value `json:"linearCost,omitempty"`
}
