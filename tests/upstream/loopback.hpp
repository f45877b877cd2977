// The real transfer layer against sockets that the test itself reads and writes. Its deadlines run in virtual time.
#pragma once

#include <arpa/inet.h>
#include <gmock/gmock.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <functional>
#include <utility>

#include "engine/base/descriptor.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::origin {

// Either end of the origin's side. Nothing on it blocks.
class Socket {
 public:
  explicit Socket(int descriptor = -1) : descriptor_(descriptor) {}

  // It refuses connections until listen().
  static Socket bound() {
    Socket made{socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0)};
    if (!made) throw std::runtime_error{"no socket"};
    const sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int on = 1;
    setsockopt(made.descriptor_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    EXPECT_EQ(bind(made.descriptor_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    return made;
  }

  [[nodiscard]] std::string url(const std::string& scheme = "http") const {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    getsockname(descriptor_.get(), reinterpret_cast<sockaddr*>(&address), &size);
    return scheme + "://127.0.0.1:" + std::to_string(ntohs(address.sin_port));
  }

  explicit operator bool() const { return static_cast<bool>(descriptor_); }
  void listen() const { ::listen(descriptor_.get(), 16); }
  [[nodiscard]] Socket accept() const { return Socket{accept4(descriptor_.get(), nullptr, nullptr, SOCK_NONBLOCK)}; }

  // How much of it the kernel took.
  [[nodiscard]] std::size_t offer(std::string_view text) const {
    return static_cast<std::size_t>(
        std::max<ssize_t>(::send(descriptor_.get(), text.data(), text.size(), MSG_NOSIGNAL), 0));
  }
  void send(std::string_view text) const { EXPECT_EQ(offer(text), text.size()); }

  // False once the peer has closed.
  bool receive(std::string& text) const {
    std::array<char, 65'536> buffer{};
    const ssize_t size = recv(descriptor_.get(), buffer.data(), buffer.size(), 0);
    if (size > 0) text.append(buffer.data(), static_cast<std::size_t>(size));
    return size > 0 || (size < 0 && errno == EAGAIN);
  }

 private:
  Descriptor descriptor_;
};

// The client's side of one transfer.
struct Caller final : TransferListener, ContentSource {
  void on_interim(const ResponseHead& head) override { note(head); }
  void on_head(const ResponseHead& head) override { note(head); }
  void on_body(ByteView bytes) override {
    body += as_text(bytes);
    if (after_event) after_event();
  }
  void on_end() override { ended = true; }
  void on_failure(Failure reason) override { failure = reason; }

  [[nodiscard]] std::string_view content() const override { return upload; }
  void consume(std::size_t size) override { upload.erase(0, size); }
  [[nodiscard]] bool content_ended() const override { return upload_ends && upload.empty(); }

  void note(const ResponseHead& head) {
    statuses.push_back(head.status);
    if (after_event) after_event();
  }

  void give(std::string_view more, bool last = false) {
    upload += more;
    upload_ends = last;
    transfer->offer_content();
  }

  std::vector<int> statuses;
  std::string body;
  bool ended = false;
  std::optional<Failure> failure;
  std::string upload;
  bool upload_ends = false;
  std::function<void()> after_event;
  std::unique_ptr<Transfer> transfer;
};

class Loopback : public testing::Test {
 protected:
  Loopback() {
    server.listen();
    use({server.url()});
  }

  // A loopback device of its own, where the kernel allows that.
  static void SetUpTestSuite() {
    if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) return;
    ifreq device{};
    std::string_view{"lo"}.copy(device.ifr_name, IFNAMSIZ);
    device.ifr_flags = IFF_UP;
    const int handle = socket(AF_INET, SOCK_DGRAM, 0);
    ASSERT_EQ(ioctl(handle, SIOCSIFFLAGS, &device), 0);
    close(handle);
  }

  void use(std::vector<std::string> urls) { origins = upstream->add_origins({.origins = std::move(urls)}); }

  Caller& start(std::string_view method, const std::vector<cache::Field>& fields = {}, std::string_view target = "/") {
    return launch(new_caller(), {.method = method, .target = target, .fields = fields});
  }

  Caller& upload(std::string_view method, std::optional<std::uint64_t> length,
                 const std::vector<cache::Field>& fields = {}) {
    Caller& caller = new_caller();
    return launch(caller,
                  {.method = method, .target = "/", .fields = fields, .content = &caller, .content_length = length});
  }

  // Virtual time stands still meanwhile. The limit is only so that a fault does not hang the test.
  void run_until(const std::function<bool()>& condition) {
    const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds{10};
    while (!condition()) {
      if (std::chrono::steady_clock::now() > limit) throw std::runtime_error{"waited in vain"};
      if (!upstream->step(now)) upstream->wait(std::chrono::microseconds{100});
    }
  }

  void pass(Duration time = {}) {
    run_until([&] { return !upstream->step(now); });
    now += time;
    run_until([&] { return !upstream->step(now); });
  }

  void finish(const Caller& caller) {
    run_until([&] { return caller.ended || caller.failure; });
  }

  // What comes on `peer`, up to an ending.
  std::string read(std::string_view ending = "\r\n\r\n") {
    std::string text;
    run_until([&] { return !peer.receive(text) || text.ends_with(ending); });
    return text;
  }

  // Makes the next connection `peer`, and reads from it.
  std::string accept(const Socket& listener, std::string_view ending = "\r\n\r\n") {
    run_until([&] { return static_cast<bool>(peer = listener.accept()); });
    return read(ending);
  }

  // Leaves `peer` idle, for the next request to use.
  void keep_a_connection() {
    const Caller& caller = start("GET");
    accept(server);
    peer.send(ok);
    finish(caller);
  }

  void expect_closed() {
    std::string text;
    run_until([&] { return !peer.receive(text); });
  }

  void expect_no_other_request(const Socket& listener) {
    pass();
    std::string text;
    while (const Socket other = listener.accept()) other.receive(text);
    EXPECT_EQ(text, "");
  }

  static constexpr std::string_view ok = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

  Socket server = Socket::bound();
  Socket peer;
  std::unique_ptr<Upstream> upstream = make_curl_upstream();
  OriginsId origins{};
  Instant now;

 private:
  Caller& new_caller() { return *callers_.emplace_back(std::make_unique<Caller>()); }

  Caller& launch(Caller& caller, const OriginRequest& request) {
    caller.transfer = upstream->start(origins, request, caller);
    return caller;
  }

  std::vector<std::unique_ptr<Caller>> callers_;
};

}  // namespace headway::origin
