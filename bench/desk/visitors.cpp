#include <algorithm>
#include <stdexcept>
#include <vector>

#include "bench/desk/clients.hpp"
#include "bench/desk/response_check.hpp"
#include "tests/handshake/client.hpp"

namespace headway::desk {
namespace {

using wire::TcpFlags;

// Each visitor has a place on a host, and goes through the ports that are equal to it modulo this.
constexpr std::uint32_t visitors_on_a_host = 16;
constexpr std::uint32_t hosts_for_a_worker = 1U << 14U;
constexpr std::uint16_t first_port = 1024;
// Few enough for the table of handshakes.
constexpr std::uint32_t most_connecting = 4096;
// A prime, so that a walk in such strides meets every object.
constexpr std::uint32_t object_stride = 7919;

class Visitors final : public Clients {
 public:
  Visitors(const Load& load, const Catalogue& catalogue, Gateway& gateway, std::size_t worker)
      : load_(load),
        catalogue_(catalogue),
        gateway_(gateway),
        first_host_(static_cast<std::uint32_t>(worker) * hosts_for_a_worker),
        smss_(client_mss - (load.sack_and_timestamps ? wire::timestamps_size : Bytes{})) {
    visitors_.reserve(load.connections);
    for (std::uint32_t object = 0; object < load.objects; ++object) {
      requests_.push_back(
          fmt::format("GET {} HTTP/1.1\r\nHost: edge.test\r\n{}\r\n", Catalogue::path_of(object), load.fields));
    }
  }

  void poll() override {
    while (visitors_.size() < load_.connections && connecting_ < most_connecting) {
      const std::size_t index = visitors_.size();
      connect(
          visitors_.emplace_back(Peer{.host = static_cast<std::uint16_t>(first_host_ + index / visitors_on_a_host),
                                      .port = static_cast<std::uint16_t>(first_port + index % visitors_on_a_host)}));
      hits_in_a_row_ = 0;
    }
  }

  void receive(const Segment& segment) override {
    const auto& [peer, header, data] = segment;
    Visitor& visitor = visitors_.at((peer.host - first_host_) * visitors_on_a_host + peer.port % visitors_on_a_host);
    if (header.has(TcpFlags::rst)) throw std::runtime_error{"a connection was reset"};
    if (header.timestamps) visitor.echo = header.timestamps->value;
    if (header.has(TcpFlags::syn)) return on_connected(visitor, header);
    if (header.seq != visitor.rcv_nxt) throw std::runtime_error{"a segment was lost, or sent twice"};

    // As the port would cut it, if that was left to the port.
    for (std::size_t at = 0; at < data.size(); at += smss_.count()) {
      on_data(visitor, data.subspan(at, std::min<std::size_t>(smss_.count(), data.size() - at)));
    }
    if (header.has(TcpFlags::fin)) {
      on_fin(visitor);
    } else if (visitor.closing && header.ack == visitor.snd_nxt) {
      reconnect(visitor);
    }
  }

  // So many hits take in every object, whatever was in flight when they began.
  [[nodiscard]] bool warm() const override { return hits_in_a_row_ >= load_.objects + load_.connections - 1; }

 private:
  struct Visitor {
    Peer peer;
    wire::Seq snd_nxt;
    wire::Seq rcv_nxt;
    std::uint32_t echo = 0;
    bool owes_ack = false;
    bool closing = false;
    ResponseCheck response;
    std::unique_ptr<tls::test::Client> tls;
  };

  void connect(Visitor& visitor) {
    ++connecting_;
    send(visitor, TcpFlags::syn);
  }

  // Its sequence numbers go on rising, so a port that comes round again may end its TIME-WAIT.
  void reconnect(Visitor& visitor) {
    const auto next = static_cast<std::uint16_t>(visitor.peer.port + visitors_on_a_host);
    visitor.peer.port = next < first_port ? static_cast<std::uint16_t>(next + first_port) : next;
    visitor.closing = false;
    connect(visitor);
  }

  void on_connected(Visitor& visitor, const wire::TcpHeader& header) {
    --connecting_;
    visitor.rcv_nxt = header.seq + Bytes{1};
    if (!load_.tls) return ask(visitor);
    visitor.tls = std::make_unique<tls::test::Client>(
        tls::test::Offer{.protocols = {"http/1.1"}, .suites = "TLS_AES_128_GCM_SHA256"});
    send_records(visitor);
  }

  // RFC 5681 §4.2: an ACK for every second segment, unless a request carries it.
  void on_data(Visitor& visitor, ByteView data) {
    visitor.rcv_nxt += size_of(data);
    const bool second = std::exchange(visitor.owes_ack, true);
    if (visitor.tls) {
      on_records(visitor, data);
    } else {
      on_text(visitor, as_text(data));
    }
    if (second && visitor.owes_ack) send(visitor, TcpFlags::ack);
  }

  void on_records(Visitor& visitor, ByteView data) {
    const bool was_established = visitor.tls->established();
    const std::string text = visitor.tls->receive(data);
    if (!was_established && visitor.tls->established()) ask(visitor);
    if (!text.empty()) on_text(visitor, text);
  }

  void on_text(Visitor& visitor, std::string_view text) {
    received.body_bytes += visitor.response.read(text);
    if (!visitor.response.complete()) return;
    ++received.answers;
    hits_in_a_row_ = visitor.response.hit() ? hits_in_a_row_ + 1 : 0;
    if (load_.keep_alive) ask(visitor);
  }

  void on_fin(Visitor& visitor) {
    if (load_.keep_alive || !visitor.response.complete()) throw std::runtime_error{"a connection was closed early"};
    visitor.rcv_nxt += Bytes{1};
    visitor.closing = true;
    send(visitor, TcpFlags::fin | TcpFlags::ack);
  }

  void ask(Visitor& visitor) {
    object_ = (object_ + object_stride) % load_.objects;
    visitor.response.expect(catalogue_.body_of(object_));
    if (!visitor.tls) return send(visitor, TcpFlags::psh | TcpFlags::ack, as_octets(requests_[object_]));
    visitor.tls->send(requests_[object_]);
    send_records(visitor);
  }

  void send_records(Visitor& visitor) {
    for (tls::test::Octets record; !(record = visitor.tls->take_record()).empty();) {
      send(visitor, TcpFlags::psh | TcpFlags::ack, record);
    }
  }

  void send(Visitor& visitor, TcpFlags flags, ByteView data = {}) {
    const wire::TcpHeader header{.seq = visitor.snd_nxt, .ack = visitor.rcv_nxt, .flags = flags};
    gateway_.send(visitor.peer, header, visitor.echo, data);
    visitor.snd_nxt += header.has(TcpFlags::syn | TcpFlags::fin) ? Bytes{1} : size_of(data);
    visitor.owes_ack = false;
  }

  const Load& load_;
  const Catalogue& catalogue_;
  Gateway& gateway_;
  std::uint32_t first_host_;
  Bytes smss_;
  std::vector<std::string> requests_;  // for each object
  std::vector<Visitor> visitors_;
  std::uint32_t connecting_ = 0;
  std::uint32_t object_ = 0;
  std::uint64_t hits_in_a_row_ = 0;
};

}  // namespace

std::unique_ptr<Clients> make_visitors(const Load& load, const Catalogue& catalogue, Gateway& gateway,
                                       std::size_t worker) {
  return std::make_unique<Visitors>(load, catalogue, gateway, worker);
}

}  // namespace headway::desk
