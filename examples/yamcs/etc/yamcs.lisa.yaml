services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.timeline.TimelineService  # runs stacks
  - class: org.yamcs.ProcessorCreatorService
    args:
      name: realtime
      type: realtime

mdb:
  - type: xtce
    args:
      file: fpupload.xml

# The TCP link is a client. Yamcs's UDP links would listen on every interface.
dataLinks:
  - name: spacecraft
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: 127.0.0.1
    port: ${env.SPACECRAFT_PORT:10015}
    tmStream: tm_realtime
    tcStream: tc_realtime
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs:
      maxPacketLength: 1500
    packetPreprocessorClassName: org.yamcs.pus.PusPacketPreprocessor
    packetPreprocessorArgs:
      errorDetection:
        type: CRC-16-CCIIT
      timeEncoding:
        type: CUC
        epoch: TAI
        implicitPField: 0x1e
    commandPostprocessorClassName: org.yamcs.pus.PusCommandPostprocessor
    commandPostprocessorArgs:
      errorDetection:
        type: CRC-16-CCIIT

streamConfig:
  tm:
    - name: tm_realtime
      processor: realtime
  tc:
    - name: tc_realtime
      processor: realtime
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [sys_param]
