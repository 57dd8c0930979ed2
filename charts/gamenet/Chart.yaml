apiVersion: v2
name: gamenet
description: Runs each GameNetwork as one pod per agent, with an MQTT broker between them
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
keywords: [ev-charging, load-management, mqtt, operator]
