# From Doğan, Integration of a High Speed Communications System into ESTCube-2 (Tartu, 2024).
# The satellite never left its deployer, so no signal from orbit exists.
name: estcube-2
title: ESTCube-2
links:
  uhf:
    summary: ICP packets in AX.25, 9600 Bd GFSK
    direction: both
    frequency: 435.8 MHz
    modem: {type: fsk, baud: 9600, deviation: 2400, bt: 0.5}
    framing: {type: hdlc, scrambler: g3ruh}
    packets:
      - ax25
      - {type: icp, length_of: data, crc: crc-16/ccitt-false}
    assumed: [modem.deviation, packets.icp.length_of, packets.icp.crc]
    simulate:
      size: 48
      fields: {source: N0CALL-2, destination: CQ, icp_source: [1, 5], icp_destination: 6, icp_command: [1, 32]}
      reply:
        fields: {source: N0CALL-2, destination: N0CALL}

  sband:
    summary: Camera packets over HISPICO, 1.2 MBd DQPSK, uncoded
    frequency: 2425 MHz
    modem: &modem {type: hispico, baud: 1200000, rolloff: 0.28, header_reference: preamble}
    framing: &framing {type: hispico, field_order: msb, crc_initial: 0}
    packets:
      - {type: stream, coding: none, frame_size: 242}
      - cobs
    assumed: &assumed [modem.rolloff, modem.header_reference, framing.field_order, framing.crc_initial]
    simulate: &simulate {picture: 76800, size: 240, flush_after: 10s, every: 30s}

  sband-rs:
    summary: Camera packets over HISPICO, 1.2 MBd DQPSK, Reed-Solomon
    frequency: 2425 MHz
    modem: *modem
    framing: *framing
    packets:
      - {type: stream, coding: reed-solomon, frame_size: 242}
      - cobs
    assumed: *assumed
    simulate: *simulate

  sband-conv:
    summary: Camera packets over HISPICO, 1.2 MBd DQPSK, convolutional code
    frequency: 2425 MHz
    modem: *modem
    framing: *framing
    packets:
      - {type: stream, coding: convolutional, frame_size: 242}
      - cobs
    assumed: *assumed
    simulate: *simulate
