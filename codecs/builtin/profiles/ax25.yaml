name: ax25
title: Packet radio
links:
  "9600":
    summary: Any 9600 Bd G3RUH packet-radio satellite
    direction: both
    modem: {type: fsk, baud: 9600, deviation: 3000, bt: 0.5}
    framing: {type: hdlc, scrambler: g3ruh}
    packets: [ax25]
    assumed: [modem.deviation, modem.bt]
    simulate: &simulate
      text: "groundlink test frame {n}, battery {battery} V"
      fields: {source: N0CALL-1, destination: CQ, battery: [7.6, 8.2]}
      reply:
        fields: {source: N0CALL-1, destination: N0CALL}

  "1200":
    summary: Any 1200 Bd AFSK packet-radio satellite
    direction: both
    modem: {type: afsk, baud: 1200, mark: 1200, space: 2200, deviation: 3000}
    framing: {type: hdlc}
    packets: [ax25]
    assumed: [modem.deviation]
    simulate: *simulate
