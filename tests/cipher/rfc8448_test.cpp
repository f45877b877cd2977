// The application records of RFC 8448 §3's trace, which uses TLS_AES_128_GCM_SHA256.
#include <numeric>

#include "tests/cipher/records.hpp"

namespace headway::cipher::testing {
namespace {

Buffer from_hex(const std::string& digits) {
  Buffer bytes;
  for (std::size_t i = 0; i < digits.size(); i += 2) {
    bytes.push_back(static_cast<std::uint8_t>(std::stoi(digits.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

// Each side sends the bytes 0 to 49, and then close_notify.
void expect_trace(const char* secret, std::uint64_t sequence, const char* data_record, const char* alert_record) {
  Buffer data(50);
  std::iota(data.begin(), data.end(), 0);
  const Buffer close_notify{1, 0};

  for (const Backend backend : available_backends()) {
    SCOPED_TRACE(name_of(backend));
    Provider provider{backend};
    const auto keys = [&] {
      TrafficKeys made = provider.derive_tls13(Algorithm::aes_128_gcm, from_hex(secret)).value();
      made.sequence = sequence;
      return made;
    };
    Sealer sealer{provider, keys()};
    EXPECT_EQ(sealed_by(sealer, data), from_hex(data_record));
    EXPECT_EQ(sealed_by(sealer, close_notify, ContentType::alert), from_hex(alert_record));

    Opener opener{provider, keys()};
    Buffer record = from_hex(data_record);
    EXPECT_EQ(copy_of(opener.open(record).content), data);
    record = from_hex(alert_record);
    const Opened alert = opener.open(record);
    EXPECT_EQ(alert.type, ContentType::alert);
    EXPECT_EQ(copy_of(alert.content), close_notify);
  }
}

TEST(Rfc8448, TheClientsRecords) {
  expect_trace("9e40646ce79a7f9dc05af8889bce6552875afa0b06df0087f792ebb7c17504a5", 0,
               "1703030043a23f7054b62c94d0affafe8228ba55cbefacea42f914aa66bcab3f2b9819a8"
               "a5b46b395bd54a9a20441e2b62974e1f5a6292a2977014bd1e3deae63aeebb21694915e4",
               "1703030013c9872760655666b74d7ff1153efd6db6d0b0e3");
}

TEST(Rfc8448, TheServersRecordsAfterItsTicket) {
  expect_trace("a11af9f05531f856ad47116b45a950328204b4f44bfb6b3a4b4f1f3fcb631643", 1,
               "17030300432e937e11ef4ac740e538ad36005fc4a46932fc3225d05f82aa1b36e30efaf9"
               "7d90e6dffc602dcb501a59a8fcc49c4bf2e5f0a21c0047c2abf332540dd032e167c2955d",
               "1703030013b58fd67166ebf599d24720cfbe7efa7a8864a9");
}

}  // namespace
}  // namespace headway::cipher::testing
