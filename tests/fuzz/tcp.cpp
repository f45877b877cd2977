// One whole connection: the settings and the client's SYN, and then segments, ICMP messages, the application's calls
// and steps of the clock. The script's doubles check every byte that is sent or delivered, and its end every pool.
#include "tests/fuzz/target.hpp"
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

enum class Act : std::uint8_t { ack, sack, data, anything, write, read, wait, too_big, choke, close, count_ };

constexpr int by_cookie = 64;  // in the first byte

class FuzzedConnection final : public Script {
 public:
  explicit FuzzedConnection(std::string_view text) : input_(text) {}

  void TestBody() override {
    open();
    while (!input_.empty()) {
      const std::uint8_t code = input_.byte();
      act(static_cast<Act>(code % 16 % static_cast<unsigned>(Act::count_)));
      if (code < 128) end_burst();
    }
    link.room = RecordingLink::unlimited;
    end_burst();
    check_not_stuck();
    TearDown();
  }

 private:
  void open() {
    const unsigned ours = input_.byte();
    settings().congestion = static_cast<Congestion>(input_.below(3));
    settings().initial_window = {static_cast<Policy>(ours % 4)};
    settings().pacing = (ours & 4U) != 0;
    if ((ours & 8U) != 0) limits.receive_pages = 2;
    if ((ours & 16U) != 0) limits.scoreboard_records = 1;
    if ((ours & 32U) != 0) limits.send_pieces = 3;
    limits.half_open = (ours & by_cookie) != 0 ? 0 : 2;

    const unsigned theirs = input_.byte();
    const std::uint16_t mss = input_.word();
    const auto scale = static_cast<std::uint8_t>(input_.below(16));
    unit_ = std::clamp<Offset>(mss, 64, 1460) - ((theirs & 2U) != 0 ? 12 : 0);
    introduce({.mss = mss != 0 ? std::optional{mss} : std::nullopt,
               .scale = (theirs & 1U) != 0 ? std::optional{scale} : std::nullopt,
               .timestamps = (theirs & 2U) != 0,
               .sack = (theirs & 4U) != 0,
               .ecn = (theirs & 8U) != 0,
               .address = (theirs & 16U) != 0 ? "2001:db8::2" : "198.18.0.2"});
    link.watch = [this](const Sent& segment) { check_segment(segment); };
    arrive({.flags = TcpFlags::syn, .seq = -1});
    end_burst();
  }

  void act(Act what) {
    switch (what) {
      case Act::ack:
        return send({.ack = std::min(acked_ + (unit_ * input_.below(16)), highest_sent_)});
      case Act::sack:
        return send({.sack = blocks()});
      case Act::data:
        return send({.seq = near(wanted_), .size = input_.magnitude(13)});
      case Act::anything:
        return send(any_segment());
      case Act::wait:
        return wait(1us * input_.magnitude(27));
      case Act::too_big:
        return stack().receive(net::TooBig{.flow = last_.flow,
                                           .seq = last_.header.seq + Bytes{static_cast<std::uint32_t>(near(0))},
                                           .mtu = Bytes{input_.word()},
                                           .packet_size = Bytes{input_.magnitude(16)}},
                               now());
      case Act::choke:
        link.room = input_.flag() ? input_.below(3) : RecordingLink::unlimited;
        return;
      default:
        if (live()) act_as_application(what, application.streams.front());
    }
  }

  void act_as_application(Act what, ScriptedApplication::Stream& its) {
    if (what == Act::write) {
      const std::uint32_t size = 1 + input_.magnitude(16);
      const Slice slice{.bytes = content(its.written, size), .pin = &pin};
      if (stack().writable(its.id) && stack().write(its.id, {&slice, 1})) its.written += size;
    } else if (what == Act::read) {
      application.appetite = input_.magnitude(20);
      stack().resume_input(its.id);
    } else {
      input_.below(4) == 3 ? stack().abort(its.id) : stack().close(its.id);
    }
  }

  [[nodiscard]] bool live() const { return !application.streams.empty() && !application.streams.front().closed; }

  // At `place`, or some segments, some bytes or far away from it.
  Offset near(Offset place) {
    const std::array<Offset, 5> steps{0, unit_, 1, 1 << 9, 1 << 22};
    const Offset step = steps.at(input_.below(steps.size()));
    return step == 0 ? place : place + (step * (Offset{input_.byte() ^ 128U} - 128));
  }

  Blocks blocks() {
    Blocks some(1 + input_.below(4));
    for (auto& [left, right] : some) right = near(left = near(acked_));
    return some;
  }

  Incoming any_segment() {
    return {.flags = static_cast<TcpFlags>(input_.byte()),
            .seq = near(wanted_),
            .size = input_.magnitude(13),
            .ack = near(input_.flag() ? highest_sent_ : acked_),
            .window = input_.magnitude(30),
            .timestamp = static_cast<std::uint32_t>(near(client_clock())),
            .echo = static_cast<std::uint32_t>(near(0)),
            .omit_timestamp = input_.below(8) == 7,
            .sack = input_.flag() ? blocks() : Blocks{},
            .ecn = static_cast<wire::Ecn>(input_.below(4))};
  }

  // Whatever else it does, the client never contradicts itself about which byte has which number.
  void send(Incoming incoming) {
    const bool syn = (incoming.flags & TcpFlags::syn) != TcpFlags::none;
    const Offset seq = syn && application.streams.empty() ? -1 : incoming.seq.value_or(wanted_);
    if (seq < 0 || syn || (!application.streams.empty() && !live())) incoming.size = 0;
    incoming.seq = seq;
    incoming.ack = incoming.ack.value_or(acked_);
    incoming.echo += last_.header.timestamps ? last_.header.timestamps->value : 0;
    if (*incoming.ack <= highest_sent_) acked_ = std::max(acked_, *incoming.ack);
    highest_received_ = std::max(highest_received_, seq + incoming.size + 1);
    ++arrivals_;
    arrive(incoming);
  }

  void check_segment(const Sent& segment) {
    if (segment.header.has(TcpFlags::rst) || application.streams.size() > 1) return;
    last_ = segment;
    EXPECT_LE(segment.size, 1460U);
    if (!live() || segment.header.has(TcpFlags::syn)) return;
    wanted_ = ack_of(segment);
    EXPECT_LE(wanted_, highest_received_) << "an ACK of what never came";
    const Offset written = application.streams.front().written;
    if (segment.header.has(TcpFlags::fin)) EXPECT_EQ(segment.end(), written);
    if (segment.size > 0) EXPECT_LE(segment.end(), written);
    highest_sent_ = std::max(highest_sent_, segment.end() + (segment.header.has(TcpFlags::fin) ? 1 : 0));
  }

  // A burst brings out each byte at most once, but for a probe, and little else for each segment that came.
  void end_burst() {
    finish_burst();
    Offset bytes = 0;
    std::size_t bare = 0;
    for (const Sent& segment : link.sent) {
      bytes += segment.size;
      bare += segment.size == 0 ? 1 : 0;
    }
    EXPECT_LE(bytes, highest_sent_ + 1460);
    EXPECT_LE(bare, (2 * std::exchange(arrivals_, 0)) + 3);
    forget_sent();
  }

  void forget_sent() {
    for (; !link.sent.empty(); link.sent.pop_front()) {
      if (!application.streams.empty() || !link.sent.front().header.has(TcpFlags::syn)) continue;
      link.sent.push_front(link.sent.front());
      expect_syn_ack();
    }
  }

  void wait(Duration time) {
    end_burst();
    if (time > 20ms) link.room = RecordingLink::unlimited;
    advance(time);
    forget_sent();
  }

  // While anything is queued, some timer runs. A timeout lasts up to 1.5 × max_rto, and a tail probe that cannot go
  // starts it once more (RFC 8985 §7.3).
  void check_not_stuck() {
    if (!live() || stack().queued(application.streams.front().id) == Bytes{}) return;
    const unsigned before = link.runs;
    wait((3 * max_rto) + 1s);
    EXPECT_TRUE(!live() || link.runs > before) << "stuck in " << state();
  }

  fuzz::Input input_;
  Offset unit_ = 0;  // about one segment
  Sent last_;
  Offset highest_sent_ = 0;
  Offset acked_ = 0;
  Offset wanted_ = 0;
  Offset highest_received_ = 0;
  std::size_t arrivals_ = 0;
};

fuzz::Seeds tcp_seeds() {
  const auto act = [](Act what, std::initializer_list<int> numbers) {
    return static_cast<char>(what) + fuzz::bytes_of(numbers);
  };
  const auto ack = [&](int segments) { return act(Act::ack, {segments}); };
  const auto sack = [&](int first, int segments) { return act(Act::sack, {0, 1, first, 1, segments}); };
  const auto wait = [&](int bits) { return act(Act::wait, {bits, 128}); };
  const std::string write = act(Act::write, {16, 128}) + wait(14);
  const std::string fin = act(Act::anything, {0x11, 0, 0, 0, 1, 0, 17, 128, 0, 0, 0, 0, 0});
  const std::string close = act(Act::close, {0});
  const std::array stories{
      write + ack(4) + wait(14) + ack(15) + wait(14) + ack(15) + wait(14) + ack(15) + close + ack(15) + fin + wait(20),
      write + sack(1, 1) + sack(1, 2) + sack(1, 3) + wait(14) + sack(5, 3) + ack(4) + wait(22) + ack(15) + sack(255, 1),
      act(Act::read, {0, 0}) + act(Act::data, {1, 1, 11, 128}) + act(Act::data, {0, 12, 128}) +
          act(Act::read, {20, 128}) + fin + write + close + ack(15),
      write + act(Act::too_big, {0, 5, 0, 11, 187}) + wait(23) + act(Act::choke, {1, 1}) + ack(2) + wait(27)};
  fuzz::Seeds seeds;
  for (const std::string& story : stories) {
    for (const int congestion : {0, 1, 2}) {
      const int options = congestion == 0 ? 0 : 15;
      for (const int ours : {congestion * 2, by_cookie}) {
        seeds.push_back(fuzz::bytes_of({ours, congestion, options, 5, 180, 2}) + wait(14) + ack(0) + story);
      }
    }
  }
  return seeds;
}

void run_tcp(std::string_view text) {
  FuzzedConnection{text}.TestBody();
}

}  // namespace
}  // namespace headway::tcp::test

const headway::fuzz::Target headway::fuzz::tcp_target{"tcp", tcp::test::tcp_seeds, tcp::test::run_tcp};
