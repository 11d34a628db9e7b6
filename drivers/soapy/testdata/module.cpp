// A SoapySDR module for the tests. It receives CF32 from the TCP port "rx" on 127.0.0.1, sends each
// burst to the port "tx", and appends each burst's frequency and gain to the file "log".
// A received I of 1000 or more stands for an overflow that loses that many samples.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <arpa/inet.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <stdexcept>

using namespace SoapySDR;

class SoapySDR::Stream {
public:
    int socket, direction;
};

class TestRadio : public Device {
    Kwargs args;
    double rate[2] = {}, frequency[2] = {}, gain[2] = {0, 0};
    long long received = 0;

public:
    TestRadio(const Kwargs &args) : args(args) { gain[SOAPY_SDR_TX] = 60; }

    size_t getNumChannels(int direction) const override { return args.count(direction == SOAPY_SDR_RX ? "rx" : "tx"); }
    void setSampleRate(int direction, size_t, double value) override { rate[direction] = value; }
    double getSampleRate(int direction, size_t) const override { return rate[direction]; }
    void setAntenna(int, size_t, const std::string &name) override {
        if (name != "LNAW") throw std::runtime_error("unknown antenna " + name);
    }

    RangeList getFrequencyRange(int, size_t) const override { return {Range(10e6, 1e9), Range(2e9, 3.5e9)}; }
    void setFrequency(int direction, size_t, double value, const Kwargs &) override { frequency[direction] = 10 * round(value / 10); }
    double getFrequency(int direction, size_t) const override { return frequency[direction]; }

    bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }
    Range getGainRange(int, size_t) const override { return Range(-12, 60); }
    void setGain(int direction, size_t, double value) override { gain[direction] = round(value); }
    double getGain(int direction, size_t) const override { return gain[direction]; }

    Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &, const Kwargs &) override {
        sockaddr_in to = {};
        to.sin_family = AF_INET;
        to.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        to.sin_port = htons(atoi(args.at(direction == SOAPY_SDR_RX ? "rx" : "tx").c_str()));
        int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (format != "CF32" || connect(fd, (sockaddr *)&to, sizeof to) != 0) {
            close(fd);
            throw std::runtime_error("the radio is unplugged");
        }
        if (direction == SOAPY_SDR_TX) {
            FILE *log = fopen(args.at("log").c_str(), "a");
            fprintf(log, "%f %f\n", frequency[direction], gain[direction]);
            fclose(log);
        }
        return new Stream{fd, direction};
    }

    void closeStream(Stream *stream) override {
        char end;
        if (stream->direction == SOAPY_SDR_TX && shutdown(stream->socket, SHUT_WR) == 0) recv(stream->socket, &end, 1, 0);
        close(stream->socket);
        delete stream;
    }

    int readStream(Stream *stream, void *const *buffers, size_t count, int &flags, long long &timeNs, long timeoutUs) override {
        pollfd ready = {stream->socket, POLLIN, 0};
        if (poll(&ready, 1, timeoutUs / 1000) <= 0) return SOAPY_SDR_TIMEOUT;
        float *iq = (float *)buffers[0];
        ssize_t whole = recv(stream->socket, iq, 8 * count, MSG_PEEK) / 8, good = 0;
        if (whole <= 0) return SOAPY_SDR_STREAM_ERROR;
        while (good < whole && !(iq[2 * good] >= 1000 && iq[2 * good] < 1e6)) good++;
        recv(stream->socket, iq, 8 * (good ? good : 1), 0);
        flags = args.count("stamps") ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = llround(received * 1e9 / rate[SOAPY_SDR_RX]);
        received += good ? good : (long long)iq[0];
        return good ? good : SOAPY_SDR_OVERFLOW;
    }

    // Like a real module it takes only part of a long write.
    int writeStream(Stream *stream, const void *const *buffers, size_t count, int &, long long, long) override {
        if (count > 500) count = 500;
        return send(stream->socket, buffers[0], 8 * count, MSG_NOSIGNAL) == ssize_t(8 * count) ? count : SOAPY_SDR_STREAM_ERROR;
    }
};

static KwargsList find(const Kwargs &args) { return args.count("rx") ? KwargsList{args} : KwargsList{}; }
static Device *make(const Kwargs &args) {
    if (!args.count("rx")) throw std::runtime_error("no test radio found");
    return new TestRadio(args);
}
static Registry registry("groundlink_test", find, make, SOAPY_SDR_ABI_VERSION);
