"""A small log in each format."""

import json

REPORT_HOURLY = """\
#	SCAN 9001: Test Farm #2, AL
# Alabama  SCAN Site - 1000 ft
# As of: Jan 24, 2019 8:01:40 PM GMT-08:00
Date,Station Name,Test Farm #2 (9001) Precipitation Increment (in),Air Temperature Observed (degF),\
Air Temperature Average (degF),Wind Speed Average (mph),Soil Temperature Observed -2in (degC),\
Soil Moisture Percent -2in (pct),Soil Moisture Percent -40in (pct)
2020-06-13 23:00,Test Farm #2,0.00,70,68,10.0,21.5,20.5,31.5
2020-06-14 00:00,Test Farm #2,0.50,59,,5.0,21.0,,31.5
2020-06-14 02:00,Test Farm #2,0.10,52,50,0.0,20.5,28.5,31.6
"""
REPORT_DAILY = """\
,Date,Station Id,Precipitation Increment (mm),Air Temperature Average (degC),Air Temperature Maximum (degC),\
Air Temperature Minimum (degC),Soil Moisture Percent -4in (pct) Mean of Hourly Values,\
Relative Humidity (pct) Mean of Hourly Values,Solar Radiation/langley Total (langley)
0,2020-06-13,9001,0.0,22.0,31.0,16.0,18.0,60.0,600.0
1,2020-06-14,9001,36.0,19.0,21.0,12.0,25.0,95.0,150.0
"""
LEGACY = """\
Wed Jan 19 06:57:29 PST 2011  NRCS National Water and Climate Center - Provisional Data - subject to revision
Site Id,Date,Time (CST),PREC.I-1 (in) ,TAVG.D-1 (degC) ,SMS.I-2:-2 (pct)  (silt),SMS.I-1:-2 (pct)  (silt),
9001,2010-09-29,,    40.0,    10.0,    11.0,    21.0,
9001,2010-09-30,,    40.5,    11.0,    12.0,   -99.9,
9001,2010-09-30,23:59,   -99.9,    12.0,    13.0,    23.0,
9001,2010-10-01,,     0.0,    12.0,    13.0,    23.0,
9001,2010-10-02,,     0.2,    13.0,    14.0,    24.0,
"""
USCRN = "".join(
    f"12345 20200614 {hour + 7:02}00 20200614 {hour:02}00  2.412 -108.50   40.25    9.9    {hour}.5    9.9    0.0"
    f"     {rain}    100 {flag}    200 0      0 0 C    15.1 0    14.5 0    16.1 0    87 0"
    f" -99.000   0.156   0.200   0.186   0.22{hour} -9999.0     3.0     4.0     5.0     6.0\n"
    for hour, rain, flag in ((1, "0.0", 0), (2, "2.5", 3), (3, "-9999.0", 0))
)
TOA5 = """\
"TOA5","farm","CR300","1","CR300.Std.08.01","CPU:farm.CR300","2","Half_hour"
"TIMESTAMP","RECORD","AirTC_Max","AirTC_Avg","Rain_in_Tot","SlrkW_Avg","VWC_12in_Avg","T_12in_Avg","VWC_Avg"
"TS","RN","Deg C","Deg C","inch","kW/m^2","m^3/m^3","Deg F","m^3/m^3"
"","","Max","Avg","Tot","Avg","Avg","Avg","Avg"
"2020-06-14 11:30:00",0,40,20,0.01,0.5,0.25,50,0.1
"2020-06-14 12:00:00",1,40,22,0.02,0.7,0.27,50,0.1
"2020-06-14 12:30:00",2,40,"NAN",0,0.9,0.28,59,0.1
"2020-06-14 13:00:00",3,40,25,0,0.7,"NAN",59,0.1
"""
_PYFAO56 = f"{'*' * 72}\npyfao56: FAO-56 Evapotranspiration in Python\n{'*' * 72}\n"
WEATHER = f"""{_PYFAO56}\
           T Reference crop - Short ('S') or Tall ('T')
 800.0000000 Weather station elevation (z) (m)
  38.5000000 Weather station latitude (decimal degrees)
  10.0000000 Wind speed measurement height (m)

Daily weather data:
Year-DOY   Srad   Tmax   Tmin   Vapr   Tdew  RHmax  RHmin  Wndsp   Rain  ETref   MorP
2021-364  21.60  25.00  18.00    NaN    NaN  82.00  54.00   5.00   6.00   4.80      M
2021-365  10.80  25.00  18.00    NaN  10.00  82.00  54.00   5.00   0.00   2.40      M
2021-366  10.80  25.00  18.00    NaN  10.00  82.00  54.00   5.00   0.00   2.40      P
"""
IRRIGATION = f"{_PYFAO56}Year-DOY  Depth     fw IrrEff\n2021-362  30.00   1.00   80.0\n2021-365  12.00   1.00  100.0\n"
SOIL_WATER = f"""{_PYFAO56}\
Year-DOY  n D01 D02 SWC01 SWC02    Zr
2021-362  2  15  45 0.210 0.310 0.500
2021-365  2  15  45 0.220   NaN 0.600
"""
PLAIN = """\
time,rain_mm,air_temp_c,solar_w_m2,vwc_7.5cm
2020-06-13 23:00,1.25,18.5,1020.5,0.211
2020-06-14 00:00,0.00,-1.5,0.0,0.212
2020-06-14 01:00,2.50,17.0,0.0,0.213
"""


def awdb_record(code, unit, depth_in, values):
    element = {"elementCode": code, "heightDepth": depth_in, "ordinal": 1, "storedUnitCode": unit}
    return {"stationElement": element, "values": [{"date": date, "value": value} for date, value in values.items()]}


_RECORDS = [
    awdb_record("SMS", "pct", -8, {"2020-06-14 01:00": 25, "2020-06-14 02:00": None, "2020-06-14 04:00": 26.5}),
    awdb_record("PRCP", "in", None, {"2020-06-14 01:00": 0.1, "2020-06-14 02:00": -99.9}),
    awdb_record("WSPDV", "mph", 394, {"2020-06-14 01:00": 10}),
    awdb_record("SNWD", "in", None, {"2020-06-14 01:00": 0}),
]
AWDB = json.dumps([{"stationTriplet": "9001:KS:SCAN", "data": _RECORDS}], indent=1)

ALL = {
    "report_hourly": REPORT_HOURLY,
    "report_daily": REPORT_DAILY,
    "legacy": LEGACY,
    "uscrn": USCRN,
    "toa5": TOA5,
    "weather": WEATHER,
    "irrigation": IRRIGATION,
    "soil_water": SOIL_WATER,
    "plain": PLAIN,
    "awdb": AWDB,
}
