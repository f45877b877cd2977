// The edge's end of `headway ctl capture`. It only sets the workers going and stops them: packets pass from them
// straight to the command. For the control thread.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/descriptor.hpp"

namespace headway::drivers {
class Port;
}

namespace headway::capture {

struct NamedPort {
  std::string name;
  std::string device;
  const drivers::Port* port = nullptr;
};

class Service {
 public:
  // `await_workers` returns true once each worker has been outside a burst, or false if one is stalled. The workers and
  // the ports outlive the service.
  Service(std::vector<NamedPort> ports, std::function<bool()> await_workers);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  // Takes the client's connection and answers on it, so the answer that it returns is empty. It throws to refuse, and
  // then leaves `client` as it was.
  std::string start(std::string_view request, Descriptor& client);
  // Ends a capture whose client has gone or has had enough. Call it several times a second.
  void tend();

 private:
  class Session;

  std::vector<NamedPort> ports_;
  std::function<bool()> await_workers_;
  std::unique_ptr<Session> session_;
};

}  // namespace headway::capture
