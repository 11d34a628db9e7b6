// Prints three frames, with nothing but generated stubs. Run it beside "groundlink demo".
#include <cstdio>
#include <cstdlib>

#include <grpcpp/create_channel.h>

#include "groundlink/v1/radio.grpc.pb.h"

namespace v1 = groundlink::v1;

int main() {
  const char* address = std::getenv("GROUNDLINK_SERVER");
  auto radio = v1::RadioService::NewStub(
      grpc::CreateChannel(address ? address : "127.0.0.1:7373", grpc::InsecureChannelCredentials()));

  v1::StreamFramesRequest request;
  request.set_after_sequence(0);
  grpc::ClientContext context;
  auto stream = radio->StreamFrames(&context, request);

  v1::StreamFramesResponse response;
  for (int seen = 0; seen < 3;) {
    if (!stream->Read(&response)) {
      std::fprintf(stderr, "%s\n", stream->Finish().error_message().c_str());
      return 1;
    }
    if (!response.has_frame()) continue;
    const v1::Frame& frame = response.frame();
    std::printf("frame %llu %s ", static_cast<unsigned long long>(frame.sequence()), frame.link().c_str());
    for (unsigned char byte : frame.data()) std::printf("%02x", byte);
    std::printf("\n");
    ++seen;
  }
  context.TryCancel();
  stream->Finish();
}
