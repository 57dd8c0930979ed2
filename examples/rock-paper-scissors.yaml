# Rock, paper, scissors in mixed strategies, where a win with rock pays double. The game is monotone, but not strongly.
# Both players' equilibrium is 1/4 rock, 1/2 paper and 1/4 scissors.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: rock-paper-scissors}
spec:
  quadratic: {}
  agents:
    - name: left
      player:
        lower: [0, 0, 0]
        upper: [1, 1, 1]
        start: [1, 0, 0]
        # What each of this player's moves loses against each of the other's.
        couplings: [{agent: right, matrix: [[0, 1, -2], [-1, 0, 1], [2, -1, 0]]}]
        constraints: [{name: sum, coefficients: [1, 1, 1], relation: Equal, limit: 1}]
    - name: right
      player:
        lower: [0, 0, 0]
        upper: [1, 1, 1]
        start: [0, 0, 1]
        couplings: [{agent: left, matrix: [[0, 1, -2], [-1, 0, 1], [2, -1, 0]]}]
        constraints: [{name: sum, coefficients: [1, 1, 1], relation: Equal, limit: 1}]
