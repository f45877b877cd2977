// What `headway ctl capture` and the edge say to each other, on a connection to the control socket:
//
//   ctl    one line: "capture", and the Request as JSON
//   edge   an error, as for any verb; or the Grant as JSON, with the descriptor of the rings' memory
//   ctl    shuts down its side, or dies, to end the capture
//   edge   closes, once no worker will write to a ring again
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/descriptor.hpp"
#include "engine/capture/filter.hpp"

namespace headway::capture {

struct Request {
  std::optional<std::string> port;  // when absent, all
  std::uint32_t snaplen = 0;
  Program program;
};

struct PortRings {
  std::string name;
  std::string device;
  std::size_t rings = 0;  // one for each pair of queues
};

// The rings lie in the order of their ports.
struct Grant {
  std::vector<PortRings> ports;

  [[nodiscard]] std::size_t rings() const;
};

bool is_request(std::string_view line);

// All of these throw on failure.
void send_request(const Descriptor& socket, const Request& request);
Request parse_request(std::string_view line);
void send_grant(const Descriptor& socket, const Grant& grant, const Descriptor& memory);
// Waits for the edge, and throws its error if it refuses.
std::pair<Grant, Descriptor> receive_grant(const Descriptor& socket);

}  // namespace headway::capture
