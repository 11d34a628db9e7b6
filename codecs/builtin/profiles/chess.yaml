name: chess
title: CHESS
# No frequency is assigned yet, so a channel must give one in 430 to 440 MHz.
links:
  beacon:
    summary: AX.25 beacon from an EnduroSat radio, 9600 Bd GFSK with G3RUH
    half_duplex: true
    modem: {type: fsk, baud: 9600, deviation: 3000, bt: 0.5}
    framing: {type: hdlc, scrambler: g3ruh}
    packets:
      - {type: ax25, max_information: 77}
      - sensor-text # the beacon's content is not defined yet; anything but text passes as bytes
    assumed: [modem.deviation, modem.bt]
    simulate:
      text: "CHESS, Beacon:{n}, Battery:{battery} V, Temperature:{temperature} C"
      fields: {source: N0CALL-1, destination: CQ, battery: [7.6, 8.2], temperature: [4.0, 19.0]}

  command:
    summary: Commands and answers in the EnduroSat radio's own packets, 9600 Bd GFSK
    direction: both
    half_duplex: true
    modem: {type: fsk, baud: 9600, deviation: 2400, bt: 0.5}
    framing: {type: sync-word, preamble: aaaaaaaaaa, sync: 7e, max_data: 128, data_only: true, crc: crc-16/ccitt-false}
    assumed: [modem.baud, modem.deviation, modem.bt]
    simulate:
      text: "OK+{n} RSSI {rssi}"
      fields: {rssi: [-112, -94]}
      every: 5s
      reply: {} # the command's own bytes
