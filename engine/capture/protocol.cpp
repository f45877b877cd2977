#include "engine/capture/protocol.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <nlohmann/json.hpp>
#include <system_error>

namespace headway::capture {
namespace {

using Json = nlohmann::json;

constexpr std::string_view verb = "capture ";
// Changes with the messages and with the rings' layout. After an upgrade, the edge may be older than the command.
constexpr int version = 1;

// A message with room for one descriptor.
struct Parcel {
  iovec text;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> extra{};
  msghdr header{.msg_iov = &text, .msg_iovlen = 1, .msg_control = extra.data(), .msg_controllen = extra.size()};

  explicit Parcel(std::string& bytes) : text{bytes.data(), bytes.size()} {}
  Parcel(const Parcel&) = delete;
  Parcel& operator=(const Parcel&) = delete;
  ~Parcel() = default;
};

// A new connection has room for either message.
void require_sent(ssize_t count, const std::string& text) {
  if (count == std::ssize(text)) return;
  throw std::system_error{count < 0 ? errno : EMSGSIZE, std::generic_category(), "cannot write to the control socket"};
}

std::string to_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

// Up to a newline or the close.
std::string receive_line(const Descriptor& socket, Descriptor& attached) {
  constexpr int patience_ms = 10'000;
  std::string line;
  std::string block(4096, '\0');
  while (!line.ends_with('\n')) {
    pollfd watched{.fd = socket.get(), .events = POLLIN};
    if (poll(&watched, 1, patience_ms) == 0) break;
    Parcel parcel{block};
    const ssize_t count = recvmsg(socket.get(), &parcel.header, MSG_CMSG_CLOEXEC);
    if (count <= 0) break;
    line.append(block, 0, static_cast<std::size_t>(count));
    if (const cmsghdr* rights = CMSG_FIRSTHDR(&parcel.header); rights != nullptr && rights->cmsg_type == SCM_RIGHTS) {
      int descriptor = -1;
      std::memcpy(&descriptor, CMSG_DATA(rights), sizeof descriptor);
      attached = Descriptor{descriptor};
    }
  }
  return line;
}

}  // namespace

std::size_t Grant::rings() const {
  std::size_t total = 0;
  for (const PortRings& port : ports) total += port.rings;
  return total;
}

bool is_request(std::string_view line) {
  return line.starts_with(verb);
}

void send_request(const Descriptor& socket, const Request& request) {
  Json json{{"version", version}, {"snaplen", request.snaplen}, {"program", request.program}};
  if (request.port) json["port"] = *request.port;
  const std::string line = std::string{verb} + to_line(json);
  require_sent(send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL), line);
}

Request parse_request(std::string_view line) {
  try {
    const Json json = Json::parse(line.substr(verb.size()));
    if (json.at("version") != version) {
      throw std::runtime_error{"this command and the running edge are of different versions; restart the edge"};
    }
    Request request{.snaplen = json.at("snaplen"), .program = json.at("program")};
    if (json.contains("port")) request.port = json["port"].get<std::string>();
    return request;
  } catch (const Json::exception&) {
    throw std::runtime_error{"the request for a capture is malformed; use headway ctl capture"};
  }
}

void send_grant(const Descriptor& socket, const Grant& grant, const Descriptor& memory) {
  Json ports = Json::array();
  for (const PortRings& port : grant.ports) {
    ports.push_back({{"name", port.name}, {"device", port.device}, {"rings", port.rings}});
  }
  std::string line = to_line({{"ports", ports}});
  Parcel parcel{line};
  const cmsghdr rights{.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  const int descriptor = memory.get();
  std::memcpy(parcel.extra.data(), &rights, sizeof rights);
  std::memcpy(&parcel.extra[CMSG_LEN(0)], &descriptor, sizeof descriptor);
  require_sent(sendmsg(socket.get(), &parcel.header, MSG_NOSIGNAL), line);
}

std::pair<Grant, Descriptor> receive_grant(const Descriptor& socket) {
  Descriptor memory;
  const Json answer = Json::parse(receive_line(socket, memory), nullptr, false);
  if (answer.contains("error")) throw std::runtime_error{answer["error"].get<std::string>()};
  if (!answer.contains("ports") || !memory) {
    throw std::runtime_error{"the edge does not answer; it may be starting or stopped, so see its log"};
  }
  Grant grant;
  for (const Json& port : answer["ports"])
    grant.ports.push_back({port.at("name"), port.at("device"), port.at("rings")});
  return {std::move(grant), std::move(memory)};
}

}  // namespace headway::capture
