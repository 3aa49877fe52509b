<?xml version="1.0" encoding="utf-8"?>
<!-- Invented results, without the administrative data of a real certificate. -->
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.2.1">
  <dcc:measurementResults>
    <dcc:measurementResult>
      <dcc:results>
        <dcc:result>
          <dcc:name><dcc:content lang="en">Mass</dcc:content></dcc:name>
          <dcc:data>
            <dcc:quantity refType="mass">
              <si:real>
                <si:value>1.00000027</si:value>
                <si:unit>\kilogram</si:unit>
                <si:expandedUnc>
                  <si:uncertainty>0.00000008</si:uncertainty>
                  <si:coverageFactor>2</si:coverageFactor>
                  <si:coverageProbability>0.95</si:coverageProbability>
                </si:expandedUnc>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:result>
        <dcc:result>
          <dcc:name><dcc:content lang="en">Volume</dcc:content></dcc:name>
          <dcc:data>
            <dcc:quantity refType="volume">
              <si:real>
                <si:value>124.509</si:value>
                <si:unit>\centi\metre\tothe{3}</si:unit>
                <si:expandedUnc>
                  <si:uncertainty>0.006</si:uncertainty>
                  <si:coverageFactor>2</si:coverageFactor>
                  <si:coverageProbability>0.95</si:coverageProbability>
                </si:expandedUnc>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
