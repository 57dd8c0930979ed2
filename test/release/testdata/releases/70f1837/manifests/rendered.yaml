---
apiVersion: v1
binaryData:
  site.csv: H4sIAAAAAAAA/4SZTa4gNQyE91yFTMs/SRzPOTgBMEJPAoQQ3B+5WUxXuaW3L6UT21/KTv/z8ce38dffH798Gz//+/H7rx9//vaDia0v4l/EfxL5KvKj6FeRIZfZGufaIFAQ+Bx5OQjsKdBTKyQIHAXZBBME4W0PC/YwbZxLQbBBsHOoXBMU8VS4y1C/AhQH1sgzdJMi8Ss2TC95KpSiGUMTj6KKwdBhch1QYDz9dAUG1OYww50qRnRJrYH7wJDKGRoYU8WYztMiphhTs5HXAgGE1HNy3hQi6nfm4agGAXXdg+JpWJ4hvAczTMkZQZ9wPue57LtgMiKSuMJkRExwk5MQMZX2CcxoUoFPQsR0VYE7KDChml2BCT2UrkmMWO7KOB4EE6pRjOAayEhwfU9mxJmi2RixYY7xIkZm1BoJCoyoejECZ2FGnBiZzEgFfdNZMKRmQ412ijE90dJCkGy6gSdDsitv8RQwJHdxQPkQJTtG4kGIkj3bNgkTd9zFIkw0E2t4ESZ611+CALMatUsBAWEiTTB5D/lMx2JKlo6kTWJG487XAkU0BpQURInV3YonRUrmrtqDk7CT7KrfCQoM5z5U4as5yU0anJYoES+FgwIjWp7HO12Y1vtOwJ1iTF2LElTQzXNXMH4FY3qXH24UKVlzBH6DKDHymsWQzLql4RMEyRIkdTEji4xgs5W44Cl2sxLFO3ozIxkjaAXcgziFcrOXiOExdoPER5CAINmFACoQErmbB9wFJnRqlU2CgqzkLk57KgiS/8s3QIGQhFGrtBkSy1rjgIKsREoBSXmFBBUEySFINkNytCKGinbxUFrYSer2wxWQkfsGhuJhJ3FegRmZaCT7lRFcgRgJatWj9VtliAsEyg0ZXOLRRpLAfisYEiU/jGYkNuAGj8aItBUwn2nkqNEYyboWAxQ0kjhVTbSRZFXlwUaZkUWMRGPkHidgp2wkUQoIKDNyyK6itVtWoxFEjBhJLdsUUPSRBCwvmJG7NPAjxEjVJ36Duq1WGsxIoo9EG0mcq49HEsc2JlqvRT5yXkYSuDsP91rpVH3nhZGgJWhsp7vgtJnEEMPTxvZox9h9eEMBTe33UIMK6guU7O40RCb16IcRUSnFAQUhsgjV02wkhk7cByHid9+IX+mIOH2FEJlkvIcR2Yrle15arcTCYEI2tumnDe2K5XtapzW5ct6GdlwBCZmObdBhQuygR2R71zIc2rOZiGC/mA2QiXvINo0kniJbo+WIWL5OI7gHagq8HbP1BNCzJvNhhyom2yziTcGziNFMlMzHvBtCBQXxca8BweBXLZ6ls/GRXUET+ybGss0iziFnPlpEu4NQ2tlBzognxUl8WC8cHtcXWkw2PhZ2WdketRIoV2l8KFRWCZSL9/n2UQLiA+NQAue+4jmMl4D4OMBHCRYPwYf20AcRoW8EuzVURCn6m1bQQWgQuZuseCpemixWICF7Vhs2QYHx1I1vWqXwTxVEyP12rKBoIVXKKzuIYZNViuBJOmgJDOkyzjwjkngbqLQu66Cvl0I594m74FHE4L9DCZz7k+eLlWob1zd0ciVQrmCFvGujBFkvAc3ruwloFNkYTGVKHN/IS9B6AridS9H7LHteB9p8xPDvSCmSvUqfjYPqi48gA9ooEXzTKoWx05hhvJiSiaNIKYgSJVr1zUeCzrKba87nDasvowi04KUgTJxTT5hMxVlZlTFxHGdKoGwEgUfll1981CoBUVKCxwrWrEQQI2uULLwvrD1qKZa4tVbroBFYg2TBLFICuvfogbsU5CWJGFmzkrv5TlBgQiUIEmtWIjivqzVIdJg/UbR3SAQUGM/t+B5Vik+sxN5/j0DMeRhZBQmElCBZ909XSEv/PZJ0FOq2FK9ga4wktOlqjMh9waLgxUjgE58YibVpZN6n+C8AAP//n7vQ33ofAAA=
kind: ConfigMap
metadata:
  annotations:
    gamenet.dev/gzip-parts: "1"
  name: garage-price-a621be6c
---
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata:
  name: garage
spec:
  agents:
  - charger:
      circuit: north
      maxKW: 11
    name: bay-1
  - charger:
      circuit: north
      maxKW: 11
    name: bay-2
  - charger:
      circuit: north
      maxKW: 11
    name: bay-3
  - charger:
      circuit: north
      maxKW: 11
    name: bay-4
  - charger:
      circuit: south
      maxKW: 11
    name: bay-5
  - charger:
      circuit: south
      maxKW: 11
    name: bay-6
  - charger:
      circuit: south
      maxKW: 11
    name: bay-7
  - charger:
      circuit: south
      maxKW: 11
    name: bay-8
  charging:
    circuits:
    - baseLoad:
        signal: building
      limitKW: 50
      name: site
      worstLoadKW: 28
    - limitKW: 22
      name: north
      parent: site
    - limitKW: 22
      name: south
      parent: site
    price:
      signal: price
    timeZone: Europe/Berlin
  signals:
  - file:
      column: price
      configMap: garage-price-a621be6c
      historyDays: 7
      path: site.csv
      publishedAhead: true
      unit: EUR/kWh
    name: price
  - file:
      column: building
      configMap: garage-price-a621be6c
      historyDays: 7
      path: site.csv
      unit: kW
    name: building
